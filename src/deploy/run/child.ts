// Work in a child run, and what its errors mean to the user.
import { showDuration } from '../../base/duration.ts'
import { UserError, type Fault } from '../../base/errors.ts'
import { ApiError, Unreachable } from '../../cluster/errors.ts'
import { BlockedError } from '../model/events.ts'
import { DEFAULT_TIMEOUT, TimedOut, type Run } from './run.ts'

/** Nothing for an error that is not the deploy's own to report: bad input, or a bug. */
export function faultsOf(error: unknown, run: Run, unfinished: Fault[] = []): Fault[] | undefined {
  const again = 'Running it again is safe, and goes on from there.'
  if (error instanceof TimedOut) {
    const what = `timed out after ${showDuration(run.options.timeout ?? DEFAULT_TIMEOUT)}`
    return [...unfinished, { what, hint: `Raise --timeout if it only needs longer. ${again}` }]
  }
  if (error instanceof BlockedError) return [error.fault]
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
export async function inChildRun(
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
