// Carries out the deletions of a plan.
import { backoff } from '../../base/async.ts'
import type { Fault } from '../../base/errors.ts'
import { listed } from '../../base/words.ts'
import { ApiError } from '../../cluster/errors.ts'
import { deleteObject, getObject } from '../../cluster/objects.ts'
import { Catalog } from '../../kube/kinds/kinds.ts'
import { atObject, keyOf, kubectlName, refOf } from '../../kube/object/identity.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import { Resource } from '../../kube/object/resource.ts'
import { referencesOf } from '../../kube/references/references.ts'
import { isMap, listIn, type ValueMap } from '../../yaml/value/values.ts'
import { readLive } from '../live/read.ts'
import type { Deletion, Obstacle, PrunePlan } from '../model/plan.ts'
import type { Desired } from '../model/request.ts'
import { whySpared } from '../plan/prune.ts'
import { takenAlong } from '../plan/remarks.ts'
import { withTenants } from '../release/tenants.ts'
import type { Run } from '../run/run.ts'
import { lacksRight } from './retryable.ts'

const MOST_TRIES = 20

export class Deleter {
  /** The keys of what is no concern of the release any more. */
  readonly released = new Set<string>()
  private readonly run: Run
  private readonly desired: Desired
  /** What has been deleted and is still there, with the reason. */
  private readonly lingering = new Map<Deletion, string>()

  /** What has turned out to be needed still, and so stays on record. */
  private readonly staying = new Set<Deletion>()

  constructor(run: Run, desired: Desired) {
    this.run = run
    this.desired = desired
  }

  get unfinished(): Fault[] {
    return [...this.lingering].map(([deletion, what]) => ({ ...atObject(deletion), what }))
  }

  /** Records a fault for each deletion that the server would refuse. */
  async dryRun({ batches }: PrunePlan): Promise<void> {
    const rehearsals = batches.flat().map((deletion) =>
      deleteObject(
        this.run.client,
        deletion,
        { uid: metadataOf(deletion.live, 'uid') },
        { dryRun: true },
      ).catch((error: unknown) => {
        if (this.run.settings.predicts && error instanceof ApiError && lacksRight(error)) return
        // The webhook may be one that this run deletes or brings up.
        if (!(error instanceof ApiError && /failed calling webhook|support dry run/.test(error.message)))
          this.refused(deletion, error)
      }),
    )
    await Promise.all(rehearsals)
  }

  /** Reports what is not deleted. */
  leave({ spared, gone }: PrunePlan): void {
    for (const { candidate, reason } of spared) this.run.reporter.report(candidate, 'spared', reason)
    for (const candidate of gone)
      if (!candidate.entry) this.run.reporter.report(candidate, 'skipped', 'it is not there')
  }

  reportDeleted(deletion: Deletion): void {
    this.run.reporter.report(deletion, 'deleted', this.desired.operation === 'delete' ? undefined : 'pruned')
  }

  /** A batch has gone before the next starts, since a finalizer may need its controller. */
  async remove(batches: readonly Deletion[][]): Promise<void> {
    const isDeletion = this.desired.operation === 'delete'
    const deadline = Date.now() + (isDeletion ? Infinity : this.run.settings.timers.finalizers)
    for (const batch of batches) {
      const deleted = await Promise.all(batch.map((deletion) => this.delete(deletion)))
      if (this.run.reporter.hasFailed) return
      const going = batch.filter((_, at) => deleted[at])
      if (this.run.settings.wait) await this.awaitGone(going, deadline)
      for (const deletion of batch)
        if (!this.staying.has(deletion) && !this.run.reporter.isStuck(deletion))
          this.released.add(keyOf(deletion))
    }
  }

  /** The object has to be as it was last judged, so that one which another release has just adopted is safe. */
  private async delete(deletion: Deletion): Promise<boolean> {
    const uid = metadataOf(deletion.live, 'uid')
    try {
      if (this.run.reporter.isStuck(deletion)) {
        this.run.reporter.report(deletion, 'failed')
        return false
      }
      const now = await withTenants(this.run, this.desired, deletion, this.released)
      const neededBy = now.neededBy ?? this.neededByStuck(deletion)
      let live: ValueMap | undefined = deletion.live
      for (let tries = 1; live && metadataOf(live, 'uid') === uid; tries++) {
        const sparing = whySpared({ ...deletion, live, neededBy }, this.desired, this.run.settings)
        if (sparing) {
          if (!sparing.letGo) this.staying.add(deletion)
          this.run.reporter.report(deletion, 'spared', sparing.reason)
          return false
        }
        // The plan has said this already, unless the number has changed since.
        for (const note of takenAlong(now)) this.run.reporter.noteOnce(note)
        const version = tries < MOST_TRIES ? { resourceVersion: metadataOf(live, 'resourceVersion') } : {}
        if (await deleteObject(this.run.client, deletion, { uid, ...version })) break
        if (tries === MOST_TRIES) break
        live = await getObject(this.run.client, deletion)
      }
      this.reportDeleted(deletion)
      return true
    } catch (error) {
      this.refused(deletion, error)
      this.run.reporter.report(deletion, 'failed')
      return false
    }
  }

  /** An object that could not go back goes on using what came with it. */
  private neededByStuck({ groupKind, namespace, name }: Deletion): string | undefined {
    const uses = ({ subject }: Obstacle): boolean =>
      'live' in subject &&
      isMap(subject.live) &&
      referencesOf(Resource.from(subject.live), new Catalog()).some(
        ({ target }) =>
          target.groupKind === groupKind &&
          target.name === name &&
          (namespace === undefined || (target.namespace ?? subject.namespace) === namespace),
      )
    const user = this.run.reporter.stuckObjects.find(uses)
    return user && `${kubectlName(user.subject)} has not gone back, and uses it`
  }

  private async awaitGone(deletions: Deletion[], deadline: number): Promise<void> {
    const { run } = this
    for (let attempt = 0, left = deletions; left.length > 0; attempt++) {
      if (attempt > 0) await run.clock.sleep(backoff(attempt, 1000))
      const now = await readLive(run.client, left)
      left = left.filter((deletion) => {
        const live = now.get(deletion)
        const isThere = live === 'unknown' || metadataOf(live, 'uid') === metadataOf(deletion.live, 'uid')
        const holders = listIn(live, 'metadata', 'finalizers').filter((name) => typeof name === 'string')
        const reason = `it is still being deleted${holders.length > 0 ? `, held by ${listed(holders)}` : ''}`
        const object = refOf(deletion)
        if (isThere && this.lingering.get(deletion) !== reason)
          run.reporter.emit({ type: 'status', object, status: 'in-progress', reason })
        if (isThere) this.lingering.set(deletion, reason)
        else if (this.lingering.delete(deletion))
          run.reporter.emit({ type: 'status', object, status: 'ready', reason: 'gone' })
        return isThere
      })
      if (Date.now() >= deadline) return
    }
  }

  private refused(deletion: Deletion, error: unknown): void {
    if (!(error instanceof ApiError)) throw error
    const hint = deletion.entry
      ? 'Mend that and run it again, or leave the object where it is: annotate it kq.dev/prune: disabled.'
      : 'Mend that, and run it again.'
    this.run.reporter.failObject(deletion, [
      { ...atObject(deletion), what: `it cannot be deleted: ${this.run.reporter.mask(error.message)}`, hint },
    ])
  }
}
