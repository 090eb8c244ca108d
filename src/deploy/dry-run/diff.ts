// What a run would change, in the form of `kq diff`.
import { counted, listedSome } from '../../base/words.ts'
import { keyOf, kubectlName } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { diff, type Diff, type DiffOptions, idOf } from '../../reports/diff/diff.ts'
import { equal } from '../../yaml/value/values.ts'
import { hookOf } from '../model/hooks.ts'
import { predicted } from '../plan/predict.ts'
import { bare, type Change, type DryRun } from './dry-run.ts'

export type States = Pick<Change, 'before' | 'after'>

export async function diffOf(dryRun: DryRun, options: DiffOptions): Promise<Diff> {
  const changes = (await dryRun.changes()).filter(({ event }) => !event)
  const [objects, hooks] = [await diffBetween(changes, options), await hookDiffOf(dryRun, options)]
  return {
    added: [...objects.added, ...hooks.added],
    deleted: [...objects.deleted, ...hooks.deleted],
    modified: [...objects.modified, ...hooks.modified],
  }
}

export function diffBetween(all: readonly States[], options: DiffOptions): Promise<Diff> {
  const changes = all.filter(({ before, after }) => !equal(before, after))
  const side = (which: keyof States): Resource[] =>
    changes.flatMap((change) => (change[which] ? Resource.from(change[which], 'the cluster') : []))
  return diff(side('before'), side('after'), options)
}

/** A hook that only runs again is no difference. It is held to the deployed revision's, or else to what is left of its last run. */
async function hookDiffOf(
  { desired, plan, schemas, runsHooks }: DryRun,
  options: DiffOptions,
): Promise<Diff> {
  if (desired.compareHooks && runsHooks) {
    const counting = (hooks: Resource[]): Resource[] => [
      ...new Map(
        hooks
          .filter((one) => hookOf(one)?.events.some((event) => event !== 'test'))
          .map((one) => [idOf(one.ref), one]),
      ).values(),
    ]
    const [before, after] = await desired.compareHooks()
    return diff(counting(before), counting(after), options)
  }
  const left = new Map([...plan.preHooks, ...plan.postHooks].map((step) => [keyOf(step), step]))
  const states = [...left.values()].map(async (step): Promise<States[]> => {
    const { live, body, action } = step
    if (typeof live === 'string' || action === 'keep') return []
    return [{ before: bare(live), after: bare(predicted(live, body, await schemas.of(step))) }]
  })
  return diffBetween((await Promise.all(states)).flat(), options)
}

export function hooksNote({ plan }: DryRun): string | undefined {
  const hooks = [...plan.preHooks, ...plan.postHooks]
  return hooks.length > 0
    ? `${counted(hooks.length, 'hook')} would run: ${listedSome(hooks.map(kubectlName))}`
    : undefined
}
