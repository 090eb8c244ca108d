// The states of a run that write: its plan, carried out.
import type { Fault } from '../../base/errors.ts'
import { isFoundation } from '../manifests/order.ts'
import type { Subject } from '../model/plan.ts'
import type { CheckedPlan } from '../model/task.ts'
import type { Progress } from '../release/inventory.ts'
import type { Run } from '../run/run.ts'
import { Executor } from './applier.ts'
import { Remover } from './deleter.ts'

export const WRITING_STAGES = [
  'foundations',
  'pre-hooks',
  'waves',
  'deleting',
  'post-hooks',
  'pruning',
] as const

export class Rollout {
  readonly proposal: CheckedPlan
  private readonly run: Run
  private readonly executor: Executor
  private readonly remover: Remover
  private isComplete = false

  constructor(run: Run, proposal: CheckedPlan) {
    this.run = run
    this.proposal = proposal
    this.executor = new Executor(run, proposal.plan, proposal.verdicts)
    this.remover = new Remover(run, proposal.course)
  }

  get progress(): Progress {
    const { proposal, executor, remover, isComplete } = this
    return { plan: proposal.plan, results: executor.results, released: remover.released, isComplete }
  }

  get unfinished(): Fault[] {
    const waits = [...this.executor.tracker.reasons].map(([step, what]) => ({
      where: step.resource.where(),
      what,
    }))
    return [...waits, ...this.remover.unfinished]
  }

  async perform(stage: (typeof WRITING_STAGES)[number]): Promise<void> {
    const { executor, remover, proposal } = this
    const { plan } = proposal
    // A deletion keeps its Namespaces and definitions until its hooks have run.
    const isEarly = (batch: Subject[]): boolean => plan.operation === 'delete' && !batch.some(isFoundation)
    switch (stage) {
      case 'foundations':
        return executor.foundations()
      case 'pre-hooks':
        return executor.hooks(plan.preHooks)
      case 'waves':
        return executor.waves()
      case 'deleting':
        return remover.remove(plan.sweep.batches.filter(isEarly))
      case 'post-hooks':
        return executor.hooks(plan.postHooks)
      case 'pruning': {
        const late = plan.sweep.batches.filter((batch) => !isEarly(batch))
        await remover.remove(late.map((batch) => batch.filter((removal) => !this.isHome(removal))))
        if (!this.run.hasFailed) remover.leave(plan.sweep)
        this.isComplete = !this.run.hasFailed
      }
    }
  }

  /** The release's own namespace has to exist before its lock can. */
  async makeHome(): Promise<void> {
    const home = this.proposal.plan.steps.find((step) => this.isHome(step) && !step.hook)
    if (home?.live === 'absent') await this.executor.early(home)
  }

  /** It takes the record and the lock with it, and so goes after them. */
  async removeHome(): Promise<void> {
    await this.remover.remove([
      this.proposal.plan.sweep.batches.flat().filter((removal) => this.isHome(removal)),
    ])
  }

  /** Accounts for the objects that a failed run did not get to. */
  reportRest(): void {
    const { run } = this
    const { steps, sweep } = this.proposal.plan
    for (const step of steps) if (!run.hasReported(step)) run.report(step, 'skipped', 'the run stopped')
    for (const removal of sweep.batches.flat())
      if (!run.hasReported(removal)) run.report(removal, 'skipped', 'not deleted, since the run stopped')
  }

  private isHome({ groupKind, name }: Subject): boolean {
    return groupKind === 'Namespace' && name === this.proposal.course.release?.namespace
  }
}
