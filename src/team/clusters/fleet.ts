// One deploy in several clusters. All of them pass their checks before any is written.
import { randomUUID } from 'node:crypto'
import { deferred, limiter } from '../../base/async.ts'
import { groupBy } from '../../base/collections.ts'
import { UserError, type Fault } from '../../base/errors.ts'
import { deploy } from '../../deploy/deploy.ts'
import type { DeployOptions, Gate } from '../../deploy/dry-run/gate.ts'
import { BlockedError, DeployError, type DeployResult } from '../../deploy/model/events.ts'
import type { Revision } from '../../deploy/model/record.ts'
import type { DeployRequest } from '../../deploy/model/request.ts'
import { tryRecording } from '../../deploy/release/can-record.ts'
import { within } from './labels.ts'

export interface ClusterDeploy {
  context: string
  request: DeployRequest
  options: DeployOptions
}

export interface ClusterResult {
  context: string
  /** `skipped` is for one that was sound, and was held back by another. */
  state: DeployResult['state'] | 'skipped'
  /** Bad input, or a bug. */
  error?: Error
}

/** They start in order, `parallel` at a time. After a failure, no other starts. */
export function deployAll(deploys: readonly ClusterDeploy[], parallel: number): Promise<ClusterResult[]> {
  const limit = limiter(parallel)
  const seats = deploys.map((one) => ({
    ...one,
    checked: deferred(),
    turn: deferred(),
    ended: deferred(),
  }))
  const [fleet, undone] = [randomUUID(), new Map<string, Revision>()]
  let blocker: Fault | undefined
  void Promise.all(seats.map(({ checked }) => checked.promise)).then(() => {
    blocker ??= outOfStep(undone)
    for (const { turn, ended } of seats) void limit(() => (turn.resolve(), ended.promise))
  })

  const results = seats.map(
    async ({ context, request, options, checked, turn, ended }): Promise<ClusterResult> => {
      let [hasPassed, isHeldBack] = [false, false]
      const barrier: Gate = async (run, { desired, isIdle }) => {
        if (hasPassed || (options.dryRun && !desired.undoes)) return undefined
        if (desired.undoes) undone.set(context, desired.undoes)
        if (desired.release && !isIdle) await tryRecording(run.client, desired.release)
        const arrival = Date.now()
        checked.resolve()
        await run.clock.pauseTimeout(turn.promise)
        isHeldBack = blocker !== undefined
        if (blocker) throw new BlockedError(blocker)
        hasPassed = true
        return Date.now() - arrival > run.settings.timers.stalePlan ? 'stale' : undefined
      }
      try {
        await deploy(request, { ...options, fleet, gates: [...(options.gates ?? []), barrier] })
        return { context, state: 'succeeded' }
      } catch (error) {
        const state = error instanceof DeployError ? error.result.state : 'refused'
        blocker ??= { what: `not started, since ${context} ${state === 'failed' ? 'failed' : 'was refused'}` }
        return {
          context,
          state: isHeldBack ? 'skipped' : state,
          ...(error instanceof Error && !(error instanceof DeployError) && { error }),
        }
      } finally {
        checked.resolve()
        ended.resolve()
      }
    },
  )
  return Promise.all(results)
}

/** A run makes a revision only where it changes something, so one step back may undo another change in each cluster. */
function outOfStep(undone: ReadonlyMap<string, Revision>): Fault | undefined {
  const all = [...undone.values()]
  const share = (key: 'fleet' | 'digest'): boolean =>
    all.every((one) => one[key] && one[key] === all[0]?.[key])
  if (share('fleet') || share('digest')) return undefined
  const each = [...undone].map(
    ([context, { revision, started }]) => `revision ${revision} of ${started} in ${context}`,
  )
  return {
    what: `not started, since this would undo different changes: ${each.join(', ')}`,
    hint: 'Roll back only the clusters that you mean, each with its --context.',
  }
}

/** What the runs have thrown, as one error. A fault of the stream itself is the same for all, and is told once. */
export function errorOf(results: readonly ClusterResult[]): Error | undefined {
  const thrown = results.filter((result) => 'error' in result)
  const bug = thrown.find(({ error }) => !(error instanceof UserError))
  if (bug || thrown.length === 0) return bug?.error
  const faults = thrown.flatMap(({ context, error }) =>
    (error as UserError).faults.map((fault) => ({ context, fault })),
  )
  const alike = [...groupBy(faults, ({ fault }) => `${fault.where} ${fault.what}`).values()]
  return new UserError(
    alike.map((same) => within(same.map(({ context }) => context).join(', '), same[0].fault)),
  )
}
