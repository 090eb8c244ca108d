// From a task and the record of its release to the course that the planner is given.
import { keyOf } from '../../kube/object/identity.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { parseResources } from '../../kube/stream/read.ts'
import { check } from '../manifests/check.ts'
import { Obstacle } from '../model/events.ts'
import { hookOf } from '../model/hooks.ts'
import type { Manifest } from '../model/plan.ts'
import type { Preset } from '../model/preset.ts'
import { held, type ReleaseName, type ReleaseRecord, type Revision } from '../model/record.ts'
import type { CheckedPlan, Course, Task } from '../model/task.ts'
import type { Run } from '../run/run.ts'
import { lastDeployed, nextOperation, revisionBefore, revisionNumbered, revisionToUndo } from './history.ts'
import { membersOf } from './inventory.ts'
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
  { task, manifests, mlp }: { task: Task; manifests: readonly Manifest[]; mlp: Preset },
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
      preset: run.options.preset,
    }
  if (task.verb === 'rollback') {
    const { revision } = task
    const target =
      revision === undefined
        ? revisionBefore(revisions, release.name)
        : revisionNumbered(revisions, revision, release.name)
    const undoes = revision === undefined ? revisionToUndo(revisions) : undefined
    return { ...course, undoes, ...(await returnTo(run, release, target, mlp)) }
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
  { failed, mlp }: { failed: CheckedPlan; mlp: Preset },
): Promise<ReleaseCourse> {
  const target = lastDeployed(record.revisions)
  const made = new Set(membersOf(failed.plan).flatMap((step) => (step.live === 'absent' ? keyOf(step) : [])))
  const earlier = new Set(target ? held(failed.course.inventory).map(keyOf) : [])
  const inventory = record.inventory.filter((entry) => made.has(keyOf(entry)) || earlier.has(keyOf(entry)))
  const course: ReleaseCourse = { ...blank(run, release, record), operation: 'rollback', inventory, made }
  return { ...course, ...(target && (await returnTo(run, release, target, mlp))) }
}

export async function streamOf(store: Store, revision: Revision): Promise<Resource[]> {
  const { manifests } = await store.readVolume(revision, 'intent')
  return parseResources(manifests, `revision ${revision.revision}`)
}

async function returnTo(
  run: Run,
  release: ReleaseName,
  target: Revision,
  mlp: Preset,
): Promise<Partial<ReleaseCourse>> {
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
