// The states of a run that write: its plan, carried out.
import type { Fault } from '../../base/errors.ts'
import { isFoundation } from '../manifests/order.ts'
import type { Subject } from '../model/plan.ts'
import type { CheckedPlan } from '../model/request.ts'
import type { Progress } from '../release/inventory.ts'
import { childOf, inChildRun } from '../run/child.ts'
import { TimedOut } from '../run/clock.ts'
import type { Run } from '../run/run.ts'
import { Applier } from './applier.ts'
import { Deleter } from './deleter.ts'

export const WRITING_STAGES = [
  'foundations',
  'pre-hooks',
  'waves',
  'deleting',
  'post-hooks',
  'pruning',
] as const

export class WriteStages {
  readonly checked: CheckedPlan
  readonly run: Run
  private readonly applier: Applier
  private readonly deleter: Deleter
  private isComplete = false

  constructor(run: Run, checked: CheckedPlan) {
    this.run = run
    this.checked = checked
    this.applier = new Applier(run, checked)
    this.deleter = new Deleter(run, checked.desired)
  }

  get progress(): Progress {
    const { checked, applier, deleter, isComplete } = this
    return {
      plan: checked.plan,
      applied: applier.applied,
      met: applier.met,
      released: deleter.released,
      isComplete,
      release: checked.desired.release,
    }
  }

  get unfinished(): Fault[] {
    return [...this.applier.waiter.unfinished, ...this.deleter.unfinished]
  }

  async perform(stage: (typeof WRITING_STAGES)[number]): Promise<void> {
    const { applier, deleter, checked } = this
    const { plan } = checked
    // A deletion keeps its Namespaces and definitions until its hooks have run.
    const isEarly = (batch: Subject[]): boolean =>
      (plan.operation === 'delete' || checked.desired.uninstalls === true) && !batch.some(isFoundation)
    switch (stage) {
      case 'foundations':
        return applier.foundations()
      case 'pre-hooks':
        return applier.hooks(plan.preHooks)
      case 'waves':
        return applier.waves()
      case 'deleting':
        return deleter.remove(plan.prune.batches.filter(isEarly))
      case 'post-hooks':
        // They may count on every object being as the stream has it.
        return this.run.reporter.stuckObjects.length > 0 ? undefined : applier.hooks(plan.postHooks)
      case 'pruning': {
        const late = plan.prune.batches.filter((batch) => !isEarly(batch))
        await deleter.remove(
          late.map((batch) => batch.filter((deletion) => !this.isReleaseNamespace(deletion))),
        )
        if (!this.run.reporter.hasFailed) deleter.leave(plan.prune)
        this.isComplete = !this.run.reporter.hasFailed
        this.run.reporter.settle()
      }
    }
  }

  /** The release's own namespace has to exist before its lock can. */
  async createReleaseNamespace(): Promise<void> {
    const home = this.checked.plan.steps.find((step) => this.isReleaseNamespace(step) && !step.hook)
    if (home?.live === 'absent') await this.applier.early(home)
  }

  /** It takes the record and the lock with it, and so goes after them. */
  async deleteReleaseNamespace(): Promise<void> {
    await this.deleter.remove([
      this.checked.plan.prune.batches.flat().filter((deletion) => this.isReleaseNamespace(deletion)),
    ])
  }

  /** A hook that has timed out has failed, so its delete policy applies. */
  async afterTimeout(): Promise<void> {
    const { run, applier } = this
    if (!(run.clock.signal.reason instanceof TimedOut)) return
    const child = childOf(run, { timeout: run.settings.timers.finalizers })
    run.reporter.fail(await inChildRun(child, () => applier.deleteHooks(child)))
  }

  /** Accounts for the objects that a failed run did not get to. */
  reportRest(): void {
    const { run } = this
    const { steps, prune } = this.checked.plan
    for (const step of steps)
      if (!run.reporter.hasReported(step)) run.reporter.report(step, 'skipped', 'the run stopped')
    for (const deletion of prune.batches.flat())
      if (!run.reporter.hasReported(deletion))
        run.reporter.report(deletion, 'skipped', 'not deleted, since the run stopped')
  }

  private isReleaseNamespace({ groupKind, name }: Subject): boolean {
    return groupKind === 'Namespace' && name === this.checked.desired.release?.namespace
  }
}
