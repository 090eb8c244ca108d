// The timer that ends a release.
import type { RunOptions, Task } from '../task.ts'
import type { Timer } from './record.ts'

/** The timer that a run leaves: the same one, if it does not touch it. */
export function timerAfter(
  timer: Timer | undefined,
  { verb }: Task,
  { ttl, isDue }: RunOptions,
): Timer | undefined {
  const isRunning = timer?.state === 'pending' || timer?.state === 'error'
  if (verb === 'delete') return isRunning && !isDue ? undefined : timer
  if (verb === 'rollback' && timer?.state !== 'expired') return timer
  if (ttl === undefined && timer?.state === 'aborted') return timer
  const span = ttl ?? (isRunning ? timer.ttl : 0)
  return span > 0
    ? { state: 'pending', due: new Date(Date.now() + span).toISOString(), ttl: span }
    : undefined
}

/** A timer whose deletion failed is tried again. */
export function isDue(timer: Timer | undefined, now = Date.now()): boolean {
  return (timer?.state === 'pending' || timer?.state === 'error') && Date.parse(timer.due) <= now
}
