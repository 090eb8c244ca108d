// Carries out the deletions of a plan.
import { setTimeout as sleep } from 'node:timers/promises'
import { backoff } from '../../base/async.ts'
import type { Fault } from '../../base/errors.ts'
import { listed } from '../../base/words.ts'
import { ApiError } from '../../cluster/errors.ts'
import { deleteObject, getObject } from '../../cluster/objects.ts'
import { keyOf, kubectlName, refOf } from '../../kube/object/identity.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import { listIn, type ValueMap } from '../../yaml/value/values.ts'
import { readLive } from '../live/read.ts'
import type { Removal, Sweep } from '../model/plan.ts'
import type { Course } from '../model/task.ts'
import { sparingOf } from '../plan/prune.ts'
import type { Run } from '../run/run.ts'

/** How long a prune waits, in all, for finalizers. A deploy that has rolled out does not fail for those. */
const PRUNE_PATIENCE = 10_000
const MOST_TRIES = 20

export class Remover {
  /** The keys of what is no concern of the release any more. */
  readonly released = new Set<string>()
  private readonly run: Run
  private readonly course: Course
  /** What has been deleted and is still there, with the reason. */
  private readonly lingering = new Map<Removal, string>()

  constructor(run: Run, course: Course) {
    this.run = run
    this.course = course
  }

  get unfinished(): Fault[] {
    return [...this.lingering].map(([removal, what]) => ({ where: kubectlName(removal), what }))
  }

  /** Records a fault for each deletion that the server would refuse. */
  async rehearse({ batches }: Sweep): Promise<void> {
    const rehearsals = batches.flat().map((removal) =>
      deleteObject(
        this.run.client,
        removal,
        { uid: metadataOf(removal.live, 'uid') },
        { dryRun: true },
      ).catch((error: unknown) => {
        // The webhook may be one that this run deletes or brings up.
        if (!(error instanceof ApiError && /failed calling webhook|support dry run/.test(error.message)))
          this.refused(removal, error)
      }),
    )
    await Promise.all(rehearsals)
  }

  /** Reports what is not deleted. */
  leave({ spared, gone }: Sweep): void {
    for (const { leftover, reason } of spared) this.run.report(leftover, 'spared', reason)
    for (const leftover of gone) if (!leftover.entry) this.run.report(leftover, 'skipped', 'it is not there')
  }

  reportDeleted(removal: Removal): void {
    this.run.report(removal, 'deleted', this.course.operation === 'delete' ? undefined : 'pruned')
  }

  /** A batch has gone before the next starts, since a finalizer may need its controller. */
  async remove(batches: readonly Removal[][]): Promise<void> {
    const isDeletion = this.course.operation === 'delete'
    const deadline = Date.now() + (isDeletion ? Infinity : PRUNE_PATIENCE)
    for (const batch of batches) {
      const deleted = await Promise.all(batch.map((removal) => this.delete(removal)))
      if (this.run.hasFailed) return
      const going = batch.filter((_, at) => deleted[at])
      if (this.run.options.wait ?? true) await this.awaitGone(going, deadline)
      for (const removal of batch) this.released.add(keyOf(removal))
    }
  }

  /** The object has to be as it was last judged, so that one which another release has just adopted is safe. */
  private async delete(removal: Removal): Promise<boolean> {
    const uid = metadataOf(removal.live, 'uid')
    try {
      let live: ValueMap | undefined = removal.live
      for (let tries = 1; live && metadataOf(live, 'uid') === uid; tries++) {
        const sparing = sparingOf({ ...removal, live }, this.course, this.run.options)
        if (sparing) {
          this.run.report(removal, 'spared', sparing.reason)
          return false
        }
        const version = tries < MOST_TRIES ? { resourceVersion: metadataOf(live, 'resourceVersion') } : {}
        if (await deleteObject(this.run.client, removal, { uid, ...version })) break
        if (tries === MOST_TRIES) break
        live = await getObject(this.run.client, removal)
      }
      this.reportDeleted(removal)
      return true
    } catch (error) {
      this.refused(removal, error)
      this.run.report(removal, 'failed')
      return false
    }
  }

  private async awaitGone(removals: Removal[], deadline: number): Promise<void> {
    const { run } = this
    for (let attempt = 0, left = removals; left.length > 0; attempt++) {
      if (attempt > 0) await sleep(backoff(attempt, 1000), undefined, { signal: run.signal })
      const now = await readLive(run.client, left)
      left = left.filter((removal) => {
        const live = now.get(removal)
        const isThere = metadataOf(live, 'uid') === metadataOf(removal.live, 'uid')
        const holders = listIn(live, 'metadata', 'finalizers').filter((name) => typeof name === 'string')
        const reason = `it is still being deleted${holders.length > 0 ? `, held by ${listed(holders)}` : ''}`
        const object = refOf(removal)
        if (isThere && this.lingering.get(removal) !== reason)
          run.emit({ type: 'status', object, status: 'in-progress', reason })
        if (isThere) this.lingering.set(removal, reason)
        else if (this.lingering.delete(removal))
          run.emit({ type: 'status', object, status: 'ready', reason: 'gone' })
        return isThere
      })
      if (Date.now() >= deadline) return
    }
  }

  private refused(removal: Removal, error: unknown): void {
    if (!(error instanceof ApiError)) throw error
    const hint = removal.entry
      ? 'Mend that and run it again, or leave the object where it is: annotate it kq.dev/prune: disabled.'
      : 'Mend that, and run it again.'
    this.run.fail([
      { where: kubectlName(removal), what: `it cannot be deleted: ${this.run.mask(error.message)}`, hint },
    ])
  }
}
