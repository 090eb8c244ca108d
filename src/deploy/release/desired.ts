// From a request and the record of its release to what the planner is given.
import type { Fault } from '../../base/errors.ts'
import { keyOf } from '../../kube/object/identity.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { parseResources } from '../../kube/stream/read.ts'
import type { ValueMap } from '../../yaml/value/values.ts'
import { check } from '../manifests/check.ts'
import { BlockedError } from '../model/events.ts'
import { hookOf } from '../model/hooks.ts'
import type { Manifest } from '../model/plan.ts'
import type { Preset } from '../model/preset.ts'
import { held, type ReleaseName, type ReleaseRecord, type Revision } from '../model/record.ts'
import type { CheckedPlan, DeployRequest, Desired } from '../model/request.ts'
import { foundBy, keyOfObject } from '../plan/live-states.ts'
import { isHeldBy } from '../plan/ownership.ts'
import type { Run } from '../run/run.ts'
import {
  contentOf,
  deployedRevision,
  lastDeployed,
  nextOperation,
  revisionBefore,
  revisionNumbered,
  revisionsAfter,
  revisionToUndo,
} from './history.ts'
import { membersOf, type Progress, settled } from './inventory.ts'
import { keepValues, type Kept } from './kept-values.ts'
import { Store } from './store.ts'
import { hastens } from './timer.ts'

export interface DesiredRevision extends Desired, Partial<Omit<Kept, 'manifests'>> {
  /** The stream that its revision stores. */
  stream: readonly Resource[]
  /** The number of the revision that it goes back to; 0 for what the release took over. */
  restores?: number
}

function blank(run: Run, { name, namespace }: ReleaseName, { inventory }: ReleaseRecord): DesiredRevision {
  const release = { id: `${namespace}/${name}`, name, namespace }
  return { operation: undefined, manifests: [], stream: [], release, inventory, started: run.clock.started }
}

/** `manifests` are those of the request's own stream, if it has one. */
export async function desiredOf(
  run: Run,
  release: ReleaseName,
  record: ReleaseRecord,
  { request, manifests, mlp }: { request: DeployRequest; manifests: readonly Manifest[]; mlp: Preset },
): Promise<DesiredRevision> {
  const desired = blank(run, release, record)
  const { revisions } = record
  const [store, deployed] = [new Store(run.client, release), lastDeployed(revisions)]
  if (request.verb === 'apply')
    return {
      ...desired,
      operation: nextOperation(revisions),
      ...(await keepValues(run, request.input, manifests)),
      stream: request.input,
      compareHooks:
        deployed &&
        (async () => [(await streamOf(store, deployed)).filter(hookOf), request.input.filter(hookOf)]),
      hastensEnd: hastens(record.timer, run.settings.ttl),
      preset: run.settings.preset,
      trimsHistory: run.settings.historyMax > 0 && revisions.length >= run.settings.historyMax,
    }
  if (request.verb === 'rollback') {
    const revision =
      request.revision === 'deployed' ? deployedRevision(revisions, release.name).revision : request.revision
    const target =
      revision === undefined
        ? revisionBefore(await withContents(store, revisions), release.name)
        : revisionNumbered(revisions, revision, release.name)
    const undoes = revision === undefined ? revisionToUndo(revisions) : undefined
    if (target !== 'takeover')
      return { ...desired, undoes, ...(await returnTo(run, release, record, target, mlp)) }
    const found = await foundSince(store, revisionsAfter(revisions, undefined))
    return { ...desired, undoes, operation: 'rollback', restores: 0, found, revives: true }
  }
  if (run.settings.isDue?.(record, run.client.now()) === false)
    return { ...desired, operation: 'delete', inventory: [] }
  return { ...desired, operation: 'delete', manifests: await deleteHooks(run, release, revisions) }
}

/**
 * Undoes a failed run. It may delete what that run created and what the release held before. What the run only took
 * over is handed back, and what had been spared stays.
 */
export async function desiredAfterFailure(
  run: Run,
  release: ReleaseName,
  record: ReleaseRecord,
  {
    failed,
    stream,
    progress,
    mlp,
  }: { failed: CheckedPlan; stream: readonly Resource[]; progress: Progress; mlp: Preset },
): Promise<DesiredRevision> {
  const target = lastDeployed(record.revisions)
  const steps = membersOf(failed.plan).map((step) => progress.met.get(step) ?? step)
  const made = new Set(steps.flatMap((step) => (step.live === 'absent' ? keyOf(step) : [])))
  const earlier = new Set(target ? held(failed.desired.inventory).map(keyOf) : [])
  const inventory = settled(record.inventory, progress).filter(
    (entry) => made.has(keyOf(entry)) || earlier.has(keyOf(entry)),
  )
  const back = target && (await returnTo(run, release, record, target, mlp))
  // What the release held without having it in a revision that came through goes back to how this run found it too.
  const heldBefore = steps.flatMap((step) =>
    typeof step.live === 'object' && step.action !== 'keep' && !earlier.has(keyOf(step)) ? [step.live] : [],
  )
  const found = lastOfEach([...(back?.found ?? []), ...heldBefore, ...foundBy(steps, failed.desired)])
  // A delete hook may be an uninstaller, which would take along what was there before.
  const isAllOurs = steps.every(({ live }) => live === 'absent' || isHeldBy(live, failed.desired.release))
  const uninstalls =
    !target &&
    failed.plan.operation === 'install' &&
    isAllOurs &&
    !record.revisions.some(({ takeover }) => takeover)
  const manifests = uninstalls ? check(run, 'delete', stream.filter(hookOf), undefined) : []
  return {
    ...blank(run, release, record),
    operation: 'rollback',
    inventory,
    made,
    manifests,
    uninstalls,
    ...back,
    found,
  }
}

const lastOfEach = (objects: ValueMap[]): ValueMap[] => [
  ...new Map(objects.map((one) => [keyOfObject(one), one])).values(),
]

async function foundSince(store: Store, revisions: readonly Revision[]): Promise<ValueMap[]> {
  return lastOfEach((await Promise.all(revisions.map((one) => store.readLiveStates(one, 'found')))).flat())
}

/** The newest state of each object that is applied once, whichever revision saw it: that is what the data goes with. */
async function lastLiveStates(
  store: Store,
  revisions: readonly Revision[],
  manifests: Manifest[],
): Promise<ValueMap[]> {
  const states: ValueMap[] = []
  const isKnown = ({ kind, name, once }: Manifest): boolean =>
    !once || states.some((one) => one['kind'] === kind && metadataOf(one, 'name') === name)
  for (const revision of revisions.toReversed()) {
    if (manifests.every(isKnown)) break
    states.unshift(...(await store.readLiveStates(revision, 'once')))
  }
  return lastOfEach(states)
}

/** Earlier records have only a digest of the whole stream, hooks included. */
function withContents(store: Store, revisions: readonly Revision[]): Promise<Revision[]> {
  const completed = async (revision: Revision): Promise<Revision> => {
    if (revision.content !== undefined || revision.operation === 'delete') return revision
    const stream = await streamOf(store, revision).catch((error: unknown) => {
      if (!(error instanceof BlockedError)) throw error
    })
    const hooksOnly = stream?.length && revision.objects === 0
    return stream ? { ...revision, content: contentOf(stream), ...(hooksOnly && { hooksOnly }) } : revision
  }
  return Promise.all(revisions.map(completed))
}

export async function streamOf(store: Store, revision: Revision): Promise<Resource[]> {
  const { manifests } = await store.readPayload(revision, 'intent')
  return parseResources(manifests, `revision ${revision.revision}`)
}

async function returnTo(
  run: Run,
  release: ReleaseName,
  { revisions, inventory }: ReleaseRecord,
  target: Revision,
  mlp: Preset,
): Promise<Partial<DesiredRevision>> {
  const store = new Store(run.client, release)
  const [stream, found] = await Promise.all([
    streamOf(store, target),
    foundSince(store, revisionsAfter(revisions, target)),
  ])
  const preset = target.mlp && mlp
  const manifests = check(run, 'rollback', stream, preset)
  const wasLive = await lastLiveStates(store, revisions, manifests)
  const isAsRendered = wasLive.length === 0 && target.operation === 'install'
  const onRecord = new Set(inventory.map(keyOf))
  return {
    operation: 'rollback',
    ...(await keepValues(run, stream, manifests, await store.readLiveStates(target, 'kept'))),
    stream,
    restores: target.revision,
    preset,
    found: found.filter((object) => onRecord.has(keyOfObject(object))),
    ...(!isAsRendered && { wasLive }),
  }
}

async function deleteHooks(
  run: Run,
  release: ReleaseName,
  revisions: readonly Revision[],
): Promise<Manifest[]> {
  const last = lastDeployed(revisions) ?? revisions.findLast(({ operation }) => operation !== 'delete')
  if (!last || revisions.at(-1)?.status === 'deleted' || !run.settings.hooks) return []
  const stream = await streamOf(new Store(run.client, release), last).catch((error: unknown) => {
    if (!(error instanceof BlockedError)) throw error
    throw new BlockedError({
      ...error.fault,
      hint: 'It is needed only for its hooks. To do without, pass --no-hooks.',
    })
  })
  return check(run, 'delete', stream.filter(hookOf), undefined)
}

/** What a failed run wrote without being able to read it, and that no revision has, cannot go back. */
export function unrestored({ applied }: Progress, { plan }: CheckedPlan): Fault[] {
  const restored = new Set(plan.steps.map(keyOf))
  return [...applied.keys()]
    .filter((step) => step.live === 'forbidden' && !step.hook && !step.once && !restored.has(keyOf(step)))
    .map(({ resource }) => ({
      ...resource.at(),
      what: 'it stays as it was written, since this account may not read it',
      hint: 'Ask for the right to get it.',
    }))
}
