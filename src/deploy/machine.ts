// The states of a deploy, as tables, and the loop that runs them.
import { type Fault, faultLines, UserError } from '../base/errors.ts'
import { DeployError, type DeployResult, type State } from './model/events.ts'
import { faultsOf } from './run/child.ts'
import type { OfflineRun } from './run/run.ts'

type End = DeployResult['state']
export type Stage = Exclude<State, End>

interface Row {
  next: State
  onFailure: State
  /** Where it goes if it finds that the plan no longer fits the cluster. */
  onStale?: State
  /** Where a dry run goes instead. */
  dryRun?: State
  /** Whether it is carried out even after the run was stopped. */
  windsDown?: true
}

export type Machine = Partial<Record<Stage, Row>>

// The plan comes before the lock, so that a refused run writes nothing at all: no Lease, and no namespace to hold it.
const OPENING: Machine = {
  checking: { next: 'planning', onFailure: 'refused' },
  planning: { next: 'locking', onFailure: 'refused', onStale: 'planning', dryRun: 'succeeded' },
  locking: { next: 'recording', onFailure: 'refused', onStale: 'planning' },
  concluding: { next: 'succeeded', onFailure: 'failed', windsDown: true },
}

export const APPLYING: Machine = {
  ...OPENING,
  recording: { next: 'foundations', onFailure: 'refused' },
  foundations: { next: 'pre-hooks', onFailure: 'compensating' },
  'pre-hooks': { next: 'waves', onFailure: 'compensating' },
  waves: { next: 'post-hooks', onFailure: 'compensating' },
  'post-hooks': { next: 'pruning', onFailure: 'compensating' },
  pruning: { next: 'concluding', onFailure: 'compensating' },
  compensating: { next: 'concluding', onFailure: 'concluding', windsDown: true },
}

// Namespaces and definitions go in `pruning`, after the hooks that may need them.
export const DELETING: Machine = {
  ...OPENING,
  recording: { next: 'pre-hooks', onFailure: 'refused' },
  'pre-hooks': { next: 'deleting', onFailure: 'concluding' },
  deleting: { next: 'post-hooks', onFailure: 'concluding' },
  'post-hooks': { next: 'pruning', onFailure: 'concluding' },
  pruning: { next: 'concluding', onFailure: 'concluding' },
}

export interface Workflow {
  machine: Machine
  /** The work of each state; one without work is passed over. It fails by throwing, or by recording a fault. */
  stages: Partial<Record<Stage, (() => Promise<'stale' | void>) | undefined>>
  /** What was still under way, for a run that is cut short. */
  unfinished: () => Fault[]
  /** Called once, after the first failure that is no refusal, when all requests have been ended. */
  onFailure: () => Promise<void>
  /** Called last, however the run ends. */
  close: () => Promise<void>
}

/** Throws a `UserError` for bad input, and a `DeployError` for a deploy that is refused or fails. */
export async function runWorkflow(
  { settings, reporter, clock }: OfflineRun,
  workflow: Workflow,
): Promise<DeployResult> {
  let state = 'checking' as State
  let thrown: Error | undefined
  let halted = false
  for (let row; (row = workflow.machine[state as Stage]);) {
    const work = workflow.stages[state as Stage]
    let stale: 'stale' | void = undefined
    try {
      if (work) reporter.emit({ type: 'state', state })
      if (!row.windsDown) clock.signal.throwIfAborted()
      stale = await work?.()
      if (!row.windsDown) clock.signal.throwIfAborted()
    } catch (error) {
      const cause: unknown = clock.signal.aborted && !row.windsDown ? clock.signal.reason : error
      const faults = faultsOf(cause, reporter, workflow.unfinished())
      if (faults) reporter.fail(faults)
      else {
        thrown ??= cause instanceof Error ? cause : new Error(String(cause))
        reporter.fail(cause instanceof UserError ? cause.faults : [{ what: reporter.mask(thrown.message) }])
      }
    }
    if (reporter.hasFailed && !halted) {
      halted = true
      await clock.halt()
      if (row.onFailure !== 'refused') await workflow.onFailure()
    }
    const onward = (stale ? row.onStale : undefined) ?? (settings.dryRun ? row.dryRun : undefined) ?? row.next
    state = reporter.hasFailed ? row.onFailure : onward
  }
  await clock.halt()
  await workflow.close()
  if (thrown) throw thrown
  reporter.emit({ type: 'state', state })
  const result = reporter.result(state as End, clock.started)
  reporter.emit({ type: 'result', ...result })
  if (state !== 'succeeded') throw new DeployError(faultLines(result.faults).join('\n'), result)
  return result
}
