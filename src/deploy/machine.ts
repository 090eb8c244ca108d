// A deploy is a saga. These are its tables of states, and the loop that walks them.
import { showDuration } from '../base/duration.ts'
import { faultLines, UserError, type Fault } from '../base/errors.ts'
import { ApiError, Unreachable } from '../cluster/errors.ts'
import { DeployError, Obstacle, type DeployResult, type State } from './events.ts'
import { DEFAULT_TIMEOUT, TimedOut, type Run } from './run.ts'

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

export interface Saga {
  machine: Machine
  /** The work of each state; one without work is passed over. It fails by throwing, or by recording a fault. */
  stages: Partial<Record<Stage, (() => Promise<'stale' | void>) | undefined>>
  /** What was still under way, for a run that is cut short. */
  unfinished: () => Fault[]
  /** Called once, after the first failure that is no refusal, when all requests have been ended. */
  onFailure: () => void
  /** Called last, however the run ends. */
  close: () => Promise<void>
}

/** Throws a `UserError` for bad input, and a `DeployError` for a deploy that is refused or fails. */
export async function walk(run: Run, saga: Saga): Promise<DeployResult> {
  let state = 'checking' as State
  let thrown: Error | undefined
  let halted = false
  for (let row; (row = saga.machine[state as Stage]);) {
    const work = saga.stages[state as Stage]
    let stale: 'stale' | void = undefined
    try {
      if (work) run.emit({ type: 'state', state })
      if (!row.windsDown) run.signal.throwIfAborted()
      stale = await work?.()
      if (!row.windsDown) run.signal.throwIfAborted()
    } catch (error) {
      const cause: unknown = run.signal.aborted && !row.windsDown ? run.signal.reason : error
      const faults = faultsOf(cause, run, saga.unfinished())
      if (faults) run.fail(faults)
      else {
        thrown ??= cause instanceof Error ? cause : new Error(String(cause))
        run.fail(cause instanceof UserError ? cause.faults : [{ what: run.mask(thrown.message) }])
      }
    }
    if (run.hasFailed && !halted) {
      halted = true
      await run.halt()
      if (row.onFailure !== 'refused') saga.onFailure()
    }
    const onward =
      (stale ? row.onStale : undefined) ?? (run.options.dryRun ? row.dryRun : undefined) ?? row.next
    state = run.hasFailed ? row.onFailure : onward
  }
  await run.halt()
  await saga.close()
  if (thrown) throw thrown
  run.emit({ type: 'state', state })
  const result = run.result(state as End)
  run.emit({ type: 'result', ...result })
  if (state !== 'succeeded') throw new DeployError(faultLines(result.faults).join('\n'), result)
  return result
}

/** Nothing for an error that is not the deploy's own to report: bad input, or a bug. */
function faultsOf(error: unknown, run: Run, unfinished: Fault[] = []): Fault[] | undefined {
  const again = 'Running it again is safe, and goes on from there.'
  if (error instanceof TimedOut) {
    const what = `timed out after ${showDuration(run.options.timeout ?? DEFAULT_TIMEOUT)}`
    return [...unfinished, { what, hint: `Raise --timeout if it only needs longer. ${again}` }]
  }
  if (error instanceof Obstacle) return [error.fault]
  if (error instanceof Unreachable) return [{ what: error.message, hint: error.hint }]
  if (error instanceof ApiError)
    return [
      {
        what: `the server refused a request: ${run.mask(error.message)}`,
        hint: 'Mend that, and run it again.',
      },
    ]
  if (run.options.signal?.aborted && !(error instanceof UserError))
    return [{ what: 'interrupted', hint: again }]
  return undefined
}

/** Does some work in a child run, ends that, and gives its faults. */
export async function aside(
  child: Run,
  work: () => Promise<void>,
  unfinished = (): Fault[] => [],
): Promise<Fault[]> {
  try {
    await work()
    child.signal.throwIfAborted()
  } catch (error) {
    const cause: unknown = child.signal.aborted ? child.signal.reason : error
    const faults = cause instanceof UserError ? cause.faults : faultsOf(cause, child, unfinished())
    if (!faults) throw error
    child.fail(faults)
  } finally {
    await child.halt()
  }
  return child.faults
}
