// A deploy is a saga. This is its table of states, and the loop that walks it.
import { showDuration } from '../base/duration.ts'
import { faultLines, UserError, type Fault } from '../base/errors.ts'
import { ApiError, Unreachable } from '../cluster/errors.ts'
import { DeployError, type DeployResult, type State } from './events.ts'
import { DEFAULT_TIMEOUT, TimedOut, type Run } from './run.ts'

type End = DeployResult['state']
export type Stage = Exclude<State, End>

interface Row {
  next: State
  onFailure: State
  /** Where a dry run goes instead. */
  dryRun?: State
}

const MACHINE: Record<Stage, Row> = {
  checking: { next: 'planning', onFailure: 'refused' },
  planning: { next: 'foundations', onFailure: 'refused', dryRun: 'succeeded' },
  foundations: { next: 'pre-hooks', onFailure: 'failed' },
  'pre-hooks': { next: 'waves', onFailure: 'failed' },
  waves: { next: 'post-hooks', onFailure: 'failed' },
  'post-hooks': { next: 'succeeded', onFailure: 'failed' },
}

export interface Saga {
  /** The work of each state. It fails by throwing, or by recording a fault in the run. */
  stages: Record<Stage, () => Promise<void>>
  /** What was still under way, for a run that is cut short. */
  unfinished: () => Fault[]
  /** Called once after a failure, when all requests have been ended. */
  onFailure: () => void
}

const isStage = (state: State): state is Stage => Object.hasOwn(MACHINE, state)

/** Throws a `UserError` for bad input, and a `DeployError` for a deploy that is refused or fails. */
export async function walk(run: Run, saga: Saga): Promise<DeployResult> {
  let state: State = 'checking'
  let thrown: Error | undefined
  while (isStage(state)) {
    const row: Row = MACHINE[state]
    try {
      run.emit({ type: 'state', state })
      run.signal.throwIfAborted()
      await saga.stages[state]()
      run.signal.throwIfAborted()
    } catch (error) {
      const cause: unknown = run.signal.aborted ? run.signal.reason : error
      const faults = faultsOf(cause, run, saga)
      if (faults) run.fail(faults)
      else thrown = cause instanceof Error ? cause : new Error(String(cause))
    }
    state =
      run.hasFailed || thrown ? row.onFailure : ((run.options.dryRun ? row.dryRun : undefined) ?? row.next)
  }
  run.close()
  if (state === 'failed' && !thrown) saga.onFailure()
  if (thrown) throw thrown
  run.emit({ type: 'state', state })
  const result = run.result(state)
  run.emit({ type: 'result', ...result })
  if (state !== 'succeeded') throw new DeployError(faultLines(result.faults).join('\n'), result)
  return result
}

/** Nothing for an error that is not the deploy's own to report: bad input, or a bug. */
function faultsOf(error: unknown, run: Run, saga: Saga): Fault[] | undefined {
  const again = 'Applying again is safe, and goes on from there.'
  if (error instanceof TimedOut) {
    const what = `timed out after ${showDuration(run.options.timeout ?? DEFAULT_TIMEOUT)}`
    return [...saga.unfinished(), { what, hint: `Raise --timeout if it only needs longer. ${again}` }]
  }
  if (run.options.signal?.aborted && !(error instanceof UserError))
    return [{ what: 'interrupted', hint: again }]
  if (error instanceof Unreachable) return [{ what: error.message, hint: error.hint }]
  if (error instanceof ApiError)
    return [{ what: `the server refused a request: ${run.mask(error.message)}`, hint: again }]
  return undefined
}
