// The bookkeeping of one run of a release: its lock, its intent and its result.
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
import { namespaceOf, userOf, type Run } from '../run/run.ts'
import { desiredAfterFailure, desiredOf, type DesiredRevision } from './desired.ts'
import { digestOf, trimmed, withoutRunner } from './history.ts'
import { intended, membersOf, settled, type InheritedInventory, type Progress } from './inventory.ts'
import { Lock } from './lock.ts'
import { explainForbidden, Store, type StoredRecord } from './store.ts'
import { isRunning, timerAfter } from './timer.ts'

export interface Ending {
  /** The run's own writes, and then those of its compensation. */
  progress: readonly Progress[]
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

  desiredAfterFailure(child: Run, failed: CheckedPlan): Promise<DesiredRevision> {
    return desiredAfterFailure(child, this.name, this.record, { failed, mlp: this.mlp })
  }

  /** Takes the lock, unless there is nothing to write. Gives `stale` if another run has come between. */
  async secure(checked: CheckedPlan): Promise<'stale' | void> {
    const { run, name, lock } = this
    const timer = timerAfter(this.record.timer, this.request, run.settings)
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
    const timer = timerAfter(record.timer, this.request, run.settings)
    if (!this.needsRevision(checked)) return this.save(store, record, timer)

    const earlier = withoutRunner(record.revisions)
    const number = (earlier.at(-1)?.revision ?? 0) + 1
    const stream = desired.stream.filter(hasContent)
    const intent = { manifests: textOf(stream), events: run.reporter.history }
    const { operation } = checked.plan
    const override = run.reporter.history.find((event) => event.type === 'override')
    const revision: Revision = {
      revision: number,
      status: 'deploying',
      operation: operation === 'jobs' ? 'upgrade' : operation,
      user: await userOf(run),
      ...(run.settings.message && { message: run.settings.message }),
      ...(override && { override: override.reason }),
      started: run.clock.started.toISOString(),
      objects: membersOf(checked.plan).length,
      digest: digestOf(stream),
      ...(desired.restores && { restores: desired.restores.revision }),
      ...(desired.preset && { mlp: true }),
      ...(run.settings.fleet && { fleet: run.settings.fleet }),
      parts: {
        intent: await store.writePayload(number, 'intent', intent).catch(explainForbidden(this.name)),
      },
    }
    const inventory = intended(desired.inventory, checked.plan)
    await this.save(store, { ...record, inventory, revisions: [...earlier, revision] }, timer)
    this.opened = { revision, earlier }
    this.announce('deploying')
    await this.inherited?.retire()
  }

  /** `child` stands in for the run, which may have been stopped. */
  async recordResult(child: Run, { progress, undone }: Ending): Promise<void> {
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
    const inventory = progress.reduce(settled, record.inventory)
    // Without the server's dry run, it shows only now that nothing had to change.
    const isVoid =
      status === 'deployed' && !run.reporter.hasChanged && this.isCurrent(earlier, revision.digest)
    const revisions = isVoid ? earlier : await this.closed(store, opened, status, undone)
    const timer =
      status === 'deleted' && isRunning(record.timer) && !run.settings.isDue ? undefined : record.timer
    await this.save(
      store,
      { ...record, inventory, revisions: trimmed(revisions, run.settings.historyMax) },
      timer,
    )
    if (isVoid) run.reporter.note(`nothing has changed, so revision ${revision.revision} is not kept`)
    else this.announce(status)
    await store.tidy(this.record).catch((error: unknown) => {
      run.reporter.note(`old revisions are left for the next run to remove: ${messageOf(error)}`)
    })
  }

  private get record(): ReleaseRecord {
    return this.stored?.record ?? NO_RECORD
  }

  private async closed(
    store: Store,
    { revision, earlier }: { revision: Revision; earlier: Revision[] },
    status: RevisionStatus,
    undone: DesiredRevision | undefined,
  ): Promise<Revision[]> {
    const { run } = this
    const ended = new Date().toISOString()
    const last = {
      type: 'state',
      state: run.reporter.hasFailed ? 'failed' : 'succeeded',
      time: ended,
    } as const
    const result = await store.writePayload(revision.revision, 'result', {
      events: [...run.reporter.history, last],
    })
    const [fault] = run.reporter.forTheRecord(run.reporter.faults)
    const reason = fault && [fault.where, fault.what].filter(Boolean).join(': ').slice(0, 500)
    const restores = undone?.restores && { restores: undone.restores.revision }
    const parts = { ...revision.parts, result }
    const leftBehind = status === 'deployed' && revision.operation === 'rollback' ? earlier.at(-1) : undefined
    const isLeft = (one: Revision): boolean =>
      one === leftBehind && one.status === 'deployed' && one.revision !== revision.restores
    return [
      ...earlier.map((one): Revision => (isLeft(one) ? { ...one, status: 'rolled-back' } : one)),
      { ...revision, status, ended, parts, ...restores, ...(reason && { reason }) },
    ]
  }

  private needsRevision({ isIdle }: CheckedPlan): boolean {
    const { desired, record, run } = this
    if (!desired || run.settings.isDue?.(record) === false) return false
    if (!isIdle || this.inherited) return true
    if (desired.operation === 'delete') return record.revisions.at(-1)?.status !== 'deleted'
    return !this.isCurrent(record.revisions, digestOf(desired.stream.filter(hasContent)))
  }

  private isCurrent(revisions: readonly Revision[], digest: string): boolean {
    const last = revisions.at(-1)
    return last?.status === 'deployed' && last.digest === digest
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
