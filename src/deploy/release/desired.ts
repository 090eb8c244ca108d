// From a request and the record of its release to what the planner is given.
import { keyOf } from '../../kube/object/identity.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { parseResources } from '../../kube/stream/read.ts'
import { check } from '../manifests/check.ts'
import { BlockedError } from '../model/events.ts'
import { hookOf } from '../model/hooks.ts'
import type { Manifest } from '../model/plan.ts'
import type { Preset } from '../model/preset.ts'
import { held, type ReleaseName, type ReleaseRecord, type Revision } from '../model/record.ts'
import type { CheckedPlan, DeployRequest, Desired } from '../model/request.ts'
import type { Run } from '../run/run.ts'
import { lastDeployed, nextOperation, revisionBefore, revisionNumbered, revisionToUndo } from './history.ts'
import { membersOf } from './inventory.ts'
import { Store } from './store.ts'
import { hastens } from './timer.ts'

export interface DesiredRevision extends Desired {
  /** The stream that its revision stores. */
  stream: readonly Resource[]
  restores?: Revision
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
  if (request.verb === 'apply')
    return {
      ...desired,
      operation: nextOperation(revisions),
      manifests,
      stream: request.input,
      hastensEnd: hastens(record.timer, run.settings.ttl),
      preset: run.settings.preset,
    }
  if (request.verb === 'rollback') {
    const { revision } = request
    const target =
      revision === undefined
        ? revisionBefore(revisions, release.name)
        : revisionNumbered(revisions, revision, release.name)
    const undoes = revision === undefined ? revisionToUndo(revisions) : undefined
    return { ...desired, undoes, ...(await returnTo(run, release, target, mlp)) }
  }
  if (run.settings.isDue?.(record) === false) return { ...desired, operation: 'delete', inventory: [] }
  return { ...desired, operation: 'delete', manifests: await deleteHooks(run, release, revisions) }
}

/**
 * Undoes a failed run. It may delete what that run created and what the release held before, but not what the
 * run only took over, nor what had been spared.
 */
export async function desiredAfterFailure(
  run: Run,
  release: ReleaseName,
  record: ReleaseRecord,
  { failed, mlp }: { failed: CheckedPlan; mlp: Preset },
): Promise<DesiredRevision> {
  const target = lastDeployed(record.revisions)
  const made = new Set(membersOf(failed.plan).flatMap((step) => (step.live === 'absent' ? keyOf(step) : [])))
  const earlier = new Set(target ? held(failed.desired.inventory).map(keyOf) : [])
  const inventory = record.inventory.filter((entry) => made.has(keyOf(entry)) || earlier.has(keyOf(entry)))
  const desired: DesiredRevision = { ...blank(run, release, record), operation: 'rollback', inventory, made }
  return { ...desired, ...(target && (await returnTo(run, release, target, mlp))) }
}

export async function streamOf(store: Store, revision: Revision): Promise<Resource[]> {
  const { manifests } = await store.readPayload(revision, 'intent')
  return parseResources(manifests, `revision ${revision.revision}`)
}

async function returnTo(
  run: Run,
  release: ReleaseName,
  target: Revision,
  mlp: Preset,
): Promise<Partial<DesiredRevision>> {
  const stream = await streamOf(new Store(run.client, release), target)
  const preset = target.mlp && mlp
  return {
    operation: 'rollback',
    manifests: check(run, 'rollback', stream, preset),
    stream,
    restores: target,
    preset,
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
