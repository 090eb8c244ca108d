// From a task and the record of its release to the course that the planner is given.
import { keyOf } from '../../kube/identity.ts'
import { parseResources } from '../../kube/read.ts'
import type { Resource } from '../../kube/resource.ts'
import { check } from '../check.ts'
import { Obstacle } from '../events.ts'
import { hookOf } from '../hooks.ts'
import type { Manifest } from '../manifest.ts'
import { GOING_BACK } from '../mlp/preset.ts'
import type { Proposal } from '../proposal.ts'
import type { Run } from '../run.ts'
import type { Course, Task } from '../task.ts'
import { lastDeployed, nextOperation, revisionBefore, revisionNumbered, revisionToUndo } from './history.ts'
import { membersOf } from './inventory.ts'
import { held, type ReleaseName, type ReleaseRecord, type Revision } from './record.ts'
import { Store } from './store.ts'
import { hastens } from './timer.ts'

export interface ReleaseCourse extends Course {
  /** The stream that its revision stores. */
  stream: readonly Resource[]
  restores?: Revision
}

function blank(run: Run, { name, namespace }: ReleaseName, { inventory }: ReleaseRecord): ReleaseCourse {
  const release = { id: `${namespace}/${name}`, name, namespace }
  return { operation: undefined, manifests: [], stream: [], release, inventory, started: run.started }
}

/** `manifests` are those of the task's own stream, if it has one. */
export async function courseOf(
  run: Run,
  release: ReleaseName,
  record: ReleaseRecord,
  { task, manifests }: { task: Task; manifests: readonly Manifest[] },
): Promise<ReleaseCourse> {
  const course = blank(run, release, record)
  const { revisions } = record
  if (task.verb === 'apply')
    return {
      ...course,
      operation: nextOperation(revisions),
      manifests,
      stream: task.input,
      hastensEnd: hastens(record.timer, run.options.ttl),
      mlp: run.options.mlp,
    }
  if (task.verb === 'rollback') {
    const { revision } = task
    const target =
      revision === undefined
        ? revisionBefore(revisions, release.name)
        : revisionNumbered(revisions, revision, release.name)
    const undoes = revision === undefined ? revisionToUndo(revisions) : undefined
    return { ...course, undoes, ...(await returnTo(run, release, target)) }
  }
  if (run.options.isDue?.(record) === false) return { ...course, operation: 'delete', inventory: [] }
  return { ...course, operation: 'delete', manifests: await deleteHooks(run, release, revisions) }
}

/**
 * Undoes a failed run. It may delete what that run created and what the release held before, but not what the
 * run only took over, nor what had been spared.
 */
export async function compensationOf(
  run: Run,
  release: ReleaseName,
  record: ReleaseRecord,
  failed: Proposal,
): Promise<ReleaseCourse> {
  const target = lastDeployed(record.revisions)
  const made = new Set(membersOf(failed.plan).flatMap((step) => (step.live === 'absent' ? keyOf(step) : [])))
  const earlier = new Set(target ? held(failed.course.inventory).map(keyOf) : [])
  const inventory = record.inventory.filter((entry) => made.has(keyOf(entry)) || earlier.has(keyOf(entry)))
  const course: ReleaseCourse = { ...blank(run, release, record), operation: 'rollback', inventory, made }
  return { ...course, ...(target && (await returnTo(run, release, target))) }
}

export async function streamOf(store: Store, revision: Revision): Promise<Resource[]> {
  const { manifests } = await store.readVolume(revision, 'intent')
  return parseResources(manifests, `revision ${revision.revision}`)
}

async function returnTo(run: Run, release: ReleaseName, target: Revision): Promise<Partial<ReleaseCourse>> {
  const stream = await streamOf(new Store(run.client, release), target)
  const mlp = target.mlp && GOING_BACK
  return {
    operation: 'rollback',
    manifests: check(run, 'rollback', stream, mlp),
    stream,
    restores: target,
    mlp,
  }
}

async function deleteHooks(
  run: Run,
  release: ReleaseName,
  revisions: readonly Revision[],
): Promise<Manifest[]> {
  const last = lastDeployed(revisions) ?? revisions.findLast(({ operation }) => operation !== 'delete')
  if (!last || revisions.at(-1)?.status === 'deleted' || run.options.hooks === false) return []
  const stream = await streamOf(new Store(run.client, release), last).catch((error: unknown) => {
    if (!(error instanceof Obstacle)) throw error
    throw new Obstacle({
      ...error.fault,
      hint: 'It is needed only for its hooks. To do without, pass --no-hooks.',
    })
  })
  return check(run, 'delete', stream.filter(hookOf), undefined)
}
