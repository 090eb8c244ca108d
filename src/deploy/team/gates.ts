// The gates of a team: who may make a change, and when.
import { setTimeout as sleep } from 'node:timers/promises'
import { showDuration } from '../../base/duration.ts'
import { guard, type Guarded } from '../../reports/guard.ts'
import type { Ban } from '../../reports/guard-rules.ts'
import { Obstacle } from '../events.ts'
import type { Gate } from '../task.ts'
import { firstTime, showTime, stateAt, windowsFor, type Window } from './windows.ts'

export interface WindowOptions {
  wait: boolean
  /** The reason to go ahead outside the windows. */
  override: string | undefined
}

/** Judges the objects as the server would leave them against the objects as they are. */
export function rulesGate(bans: readonly Ban[]): Gate {
  return async (run, proposal) => {
    const changes = await proposal.changes()
    const side = (which: 'before' | 'after'): Guarded[] =>
      changes.flatMap((change) => {
        const value = change[which]
        return value ? { ...change, value, where: () => `${change.kind}/${change.name}` } : []
      })
    run.fail(guard(side('before'), side('after'), bans, run.notices))
  }
}

export function windowGate(all: readonly Window[], { wait, override }: WindowOptions): Gate {
  return async (run, { plan }) => {
    const { context, server } = run.client.connection
    const touched = [...plan.steps, ...plan.sweep.batches.flat()].flatMap(({ namespace }) => namespace ?? [])
    const windows = windowsFor(all, {
      applications: [run.options.release ?? ''],
      namespaces: [
        ...new Set([...touched, ...(run.options.release || touched.length === 0 ? [run.namespace] : [])]),
      ],
      clusters: [context, server.origin],
    })
    const now = Date.now()
    const { isOpen, denial } = stateAt(windows, now)
    if (isOpen) return undefined
    if (override !== undefined) return run.emit({ type: 'override', reason: override })

    const opening = firstTime(windows, now, true)
    const why = denial
      ? `the deny window at ${denial.where} is active${denial.description ? ` (${denial.description})` : ''}`
      : 'no allow window is active'
    const next = opening
      ? `the next opening is ${showTime(opening, windows)}, in ${showDuration(opening - now)}`
      : 'no opening is in sight'
    if (run.options.dryRun) return run.notices.note?.(`a real run could not start now: ${why}; ${next}`)
    if (!wait || !opening) {
      const hint = `${opening ? 'Pass --wait-for-window to wait, or' : 'Pass'} --override-window REASON to go ahead.`
      throw new Obstacle({ what: `deploys are closed: ${why}; ${next}`, hint })
    }
    run.notices.note?.(`waiting, since ${why}; ${next}`)
    // A timer stands still while the machine sleeps.
    while (Date.now() < opening)
      await run.offTheClock(sleep(Math.min(opening - Date.now(), 60_000), undefined, { signal: run.signal }))
    return 'stale'
  }
}
