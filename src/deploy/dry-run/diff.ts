// What a run would change, in the form of `kq diff`.
import { counted, listedSome } from '../../base/words.ts'
import { kubectlName } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { diff, type Diff, type DiffOptions } from '../../reports/diff/diff.ts'
import { equal } from '../../yaml/value/values.ts'
import type { DryRun } from './dry-run.ts'

/** Hooks are things that happen, and are no difference between a stream and a cluster. */
export async function diffOf(dryRun: DryRun, options: DiffOptions): Promise<Diff> {
  const changes = (await dryRun.changes()).filter(
    ({ event, before, after }) => !event && !equal(before, after),
  )
  const side = (which: 'before' | 'after'): Resource[] =>
    changes.flatMap((change) => (change[which] ? Resource.from(change[which], 'the cluster') : []))
  return diff(side('before'), side('after'), options)
}

export function hooksNote({ plan }: DryRun): string | undefined {
  const hooks = [...plan.preHooks, ...plan.postHooks]
  return hooks.length > 0
    ? `${counted(hooks.length, 'hook')} would run: ${listedSome(hooks.map(kubectlName))}`
    : undefined
}
