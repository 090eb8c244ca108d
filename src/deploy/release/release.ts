// The bookkeeping of one run of a release: its lock, its intent and its result.
import { backoff } from '../../base/async.ts'
import { messageOf } from '../../base/errors.ts'
import { keyOf } from '../../kube/object/identity.ts'
import { hasContent } from '../../kube/stream/stream-checks.ts'
import { textOf } from '../../kube/stream/write.ts'
import type { RevisionStatus } from '../model/events.ts'
import type { Manifest } from '../model/plan.ts'
import type { Preset } from '../model/preset.ts'
import {
  NO_RECORD,
  noSuchRelease,
  type ReleaseName,
  type ReleaseRecord,
  type Revision,
  type Timer,
} from '../model/record.ts'
import type { CheckedPlan, DeployRequest } from '../model/request.ts'
import { namespaceOf, type Run, userOf } from '../run/run.ts'
import { desiredAfterFailure, desiredOf, type DesiredRevision } from './desired.ts'
import { digestOf, testsOf, trimmed, withoutRunner } from './history.ts'
import { type InheritedInventory, intended, membersOf, type Progress, settled } from './inventory.ts'
import { Lock } from './lock.ts'
import { closeRevision, openRevision, statesAfter, statesBefore } from './revision.ts'
import { explainForbidden, quotaIn, Store, type StoredRecord } from './store.ts'
import { isRunning, timerAfter } from './timer.ts'

export interface Ending {
  progress: Progress
  /** Set once a compensation has been recorded. */
  compensation: Progress | undefined
  /** Set if a compensation came through. */
  undone: DesiredRevision | undefined
}

export class Release {
  readonly name: ReleaseName
  readonly lock: Lock
  private readonly run: Run
  private readonly request: DeployRequest
  private readonly mlp: Preset
  private stored: StoredRecord | undefined
  private inherited: InheritedInventory | undefined
  private desired: DesiredRevision | undefined
  /** This run's revision, and the history without it. */
  private opened: { revision: Revision; earlier: Revision[] } | undefined

  /** `mlp` is the preset for going back to a revision that `kq deploy` made. */
  constructor(run: Run, request: DeployRequest, name: string, mlp: Preset) {
    this.mlp = mlp
    this.run = run
    this.request = request
    this.name = { name, namespace: namespaceOf(run) }
    this.lock = new Lock(run, this.name)
  }

  get hasRevision(): boolean {
    return this.opened !== undefined
  }

  /** A plan made while another run is writing would be wrong, so this waits for that to end. */
  async read(): Promise<void> {
    const { run, name } = this
    if (!run.settings.dryRun && !this.lock.isHeld) await this.lock.whenFree().catch(explainForbidden(name))
    this.stored = await new Store(run.client, name).read().catch(explainForbidden(name))
    // What a timer was about to delete may have gone in the meantime.
    if (!this.stored && this.request.verb !== 'apply' && !run.settings.isDue) throw noSuchRelease(name)
  }

  async desiredBy(
    manifests: readonly Manifest[],
    inherited: InheritedInventory | undefined,
  ): Promise<DesiredRevision> {
    const { run, name, request, record } = this
    this.inherited = inherited
    const known = new Set(record.inventory.map(keyOf))
    const added = this.inherited?.entries.filter((entry) => !known.has(keyOf(entry))) ?? []
    const whole = { ...record, inventory: [...record.inventory, ...added] }
    return (this.desired = await desiredOf(run, name, whole, { request, manifests, mlp: this.mlp }))
  }

  desiredAfterFailure(child: Run, failed: CheckedPlan, progress: Progress): Promise<DesiredRevision> {
    return desiredAfterFailure(child, this.name, this.record, {
      failed,
      stream: this.desired?.stream ?? [],
      progress,
      mlp: this.mlp,
    })
  }

  /** A compensation may make again what the release has lost, so it too is on record before it writes. */
  recordCompensation(child: Run, failed: Progress, { plan }: CheckedPlan): Promise<void> {
    const { record } = this
    const inventory = intended(settled(record.inventory, failed), plan)
    return this.save(new Store(child.client, this.name), { ...record, inventory }, record.timer)
  }

  /** Takes the lock, unless there is nothing to write. Gives `stale` if another run has come between. */
  async secure(checked: CheckedPlan): Promise<'stale' | void> {
    const { run, name, lock } = this
    const timer = timerAfter(this.record.timer, this.request, run.settings, run.client.now())
    const staysAsItIs = !this.needsRevision(checked) && timer === this.record.timer && !run.settings.purge
    if (lock.isHeld || staysAsItIs) return undefined
    const { wasTaken } = await lock.acquire().catch(explainForbidden(name))
    const now = await new Store(run.client, name).read()
    return wasTaken || now?.resourceVersion !== this.stored?.resourceVersion ? 'stale' : undefined
  }

  /** From here on, whatever the run makes is in the inventory. */
  async recordIntent(checked: CheckedPlan): Promise<void> {
    const { run, desired, record } = this
    if (!this.lock.isHeld || !desired) return
    const store = new Store(run.client, this.name)
    const timer = timerAfter(record.timer, this.request, run.settings, run.client.now())
    if (!this.needsRevision(checked)) return this.save(store, record, timer)

    const live = { ...statesBefore(checked), kept: desired.kept ?? [] }
    const before = withoutRunner(record.revisions)
    const revision = openRevision(before, checked, desired, run, { user: await userOf(run), live })
    const mayBeVoid = !run.settings.preflight && this.isCurrent(before, revision)
    const earlier = mayBeVoid ? before : trimmed([...before, revision], run.settings.historyMax).slice(0, -1)
    const intent = {
      manifests: textOf(desired.stream.filter(hasContent)),
      events: run.reporter.history,
      live,
    }
    // Old revisions go first, to make room in a quota. A deletion does without its payload if there is still none.
    const isTrimmed = earlier.length < before.length && earlier.length > 0
    if (isTrimmed)
      await this.save(store, { ...record, revisions: earlier }, record.timer).then(() => this.tidy(store))
    revision.parts.intent = await this.whenThereIsRoom(store, isTrimmed, () =>
      store.writePayload(revision.revision, 'intent', intent),
    ).catch((error: unknown) =>
      revision.operation === 'delete' && quotaIn(error) ? 0 : explainForbidden(this.name)(error),
    )
    const inventory = intended(desired.inventory, checked.plan)
    await this.save(store, { ...record, inventory, revisions: [...earlier, revision] }, timer)
    this.opened = { revision, earlier }
    this.announce('deploying')
    await this.inherited?.retire()
  }

  /** `child` stands in for the run, which may have been stopped. */
  async recordResult(child: Run, { progress, compensation, undone }: Ending): Promise<void> {
    const { run, opened, record } = this
    const store = new Store(child.client, this.name)
    if (run.settings.purge && !run.reporter.hasFailed && this.stored) {
      await store.purge(this.stored)
      return run.reporter.emit({
        type: 'note',
        text: `the history of release ${this.name.name} is deleted`,
        wrote: 'delete',
      })
    }
    if (!opened) return
    const { revision, earlier } = opened
    const success = revision.operation === 'delete' ? 'deleted' : 'deployed'
    const status = undone ? 'rolled-back' : run.reporter.hasFailed ? 'failed' : success
    const inventory = settled(record.inventory, compensation ?? progress)
    // Without the server's dry run, it shows only now that nothing had to change.
    const isVoid = status === 'deployed' && !run.reporter.hasChanged && this.isCurrent(earlier, revision)
    const revisions = isVoid
      ? earlier
      : await this.closed(store, opened, status, { progress, compensation, undone })
    const timer =
      status === 'deleted' && isRunning(record.timer) && !run.settings.isDue ? undefined : record.timer
    await this.save(
      store,
      { ...record, inventory, revisions: trimmed(revisions, run.settings.historyMax) },
      timer,
    )
    if (isVoid) run.reporter.note(`nothing has changed, so revision ${revision.revision} is not kept`)
    else this.announce(status)
    await this.tidy(store)
  }

  private get record(): ReleaseRecord {
    return this.stored?.record ?? NO_RECORD
  }

  private async closed(
    store: Store,
    { revision, earlier }: { revision: Revision; earlier: Revision[] },
    status: RevisionStatus,
    { progress, compensation, undone }: Ending,
  ): Promise<Revision[]> {
    const { reporter } = this.run
    const ended = new Date().toISOString()
    const last = { type: 'state', state: reporter.hasFailed ? 'failed' : 'succeeded', time: ended } as const
    const live = this.desired ? statesAfter(progress, compensation, this.desired) : { found: [], once: [] }
    const parts = await store
      .writePayload(revision.revision, 'result', { events: [...reporter.history, last], live })
      .catch((error: unknown) => {
        if (!quotaIn(error)) throw error
        reporter.note(
          `the quota ${quotaIn(error)} has no room for the events of revision ${revision.revision}; keep fewer revisions with --history-max`,
        )
        return 0
      })
    const [fault] = reporter.forTheRecord(reporter.faults)
    const isWritten =
      progress.plan.obstacles.length === 0 &&
      membersOf(progress.plan).every((step) => progress.applied.has(step))
    return closeRevision(earlier, revision, {
      status,
      ended,
      fault,
      restores: undone?.restores,
      isWritten,
      live,
      parts,
    })
  }

  /** A quota counts a deleted Secret until its controller has noticed. */
  private async whenThereIsRoom<T>(store: Store, hasFreed: boolean, write: () => Promise<T>): Promise<T> {
    const { clock, settings } = this.run
    const deadline = Date.now() + settings.timers.cache
    for (let attempt = 0; ; attempt++) {
      try {
        return await write()
      } catch (error) {
        if (!quotaIn(error) || Date.now() > deadline) throw error
        // A run that was killed may have left payloads that nothing names.
        if (attempt === 0 && !hasFreed && (await store.tidy(this.record)) === 0) throw error
        await clock.sleep(backoff(attempt, 500))
      }
    }
  }

  private async tidy(store: Store): Promise<void> {
    await store.tidy(this.record).catch((error: unknown) => {
      this.run.reporter.note(`old revisions are left for the next run to remove: ${messageOf(error)}`)
    })
  }

  private needsRevision({ isIdle }: CheckedPlan): boolean {
    const { desired, record, run } = this
    if (!desired || run.settings.isDue?.(record, run.client.now()) === false) return false
    if (!isIdle || this.inherited) return true
    if (desired.operation === 'delete') return record.revisions.at(-1)?.status !== 'deleted'
    const stream = (desired.effective ?? desired.stream).filter(hasContent)
    return !this.isCurrent(record.revisions, { digest: digestOf(stream), tests: testsOf(stream) })
  }

  private isCurrent(
    revisions: readonly Revision[],
    { digest, tests }: Pick<Revision, 'digest' | 'tests'>,
  ): boolean {
    const last = revisions.at(-1)
    return last?.status === 'deployed' && last.digest === digest && (last.tests ?? tests) === tests
  }

  private async save(store: Store, record: ReleaseRecord, timer: Timer | undefined): Promise<void> {
    this.stored = await store.save({ ...record, timer }, this.stored).catch(explainForbidden(this.name))
    if (timer === record.timer) return
    const text = `release ${this.name.name} ${timer ? `expires at ${timer.due}` : 'has no timer any more'}`
    this.run.reporter.emit({ type: 'note', text, wrote: 'update' })
  }

  private announce(status: RevisionStatus): void {
    const { name: release, namespace } = this.name
    const revision = this.opened?.revision.revision ?? 0
    this.run.reporter.emit({ type: 'revision', release, namespace, revision, status })
  }
}
