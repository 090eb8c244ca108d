// The real write of one object.
import { backoff } from '../../base/async.ts'
import type { Client, Reply } from '../../cluster/client.ts'
import { ApiError, hasStatus, unless } from '../../cluster/errors.ts'
import { getObject, patchObject } from '../../cluster/objects.ts'
import { mapIn, type ValueMap } from '../../yaml/value/values.ts'
import type { Outcome } from '../model/events.ts'
import type { Step } from '../model/plan.ts'
import { claimPatch, gainsOwner, takeoverOf } from '../plan/ownership.ts'
import { isReplaced } from '../plan/plan.ts'
import { lostWith } from '../plan/prune.ts'
import type { Run } from '../run/run.ts'
import { changesImmutable } from './explain.ts'
import { remove, sameContent, send, tryAsNew } from './requests.ts'
import { mayBeHeldByOld, type RetryableErrors } from './retryable.ts'

export interface Written {
  outcome: Outcome
  object: ValueMap
}

const TAKEOVER_TRIES = 10

/** Throws the server's refusal, once nothing in the run can put it right any more. `onDelay` hears of each wait. */
export async function write(
  run: Run,
  step: Step,
  retryable: RetryableErrors,
  onDelay: (why: string, error: ApiError) => void,
): Promise<Written> {
  let since: number | undefined
  for (let attempt = 0; ; attempt++) {
    try {
      return await writeOnce(run, step)
    } catch (error) {
      const retry = error instanceof ApiError && retryable.of(error, step, step.action === 'replace')
      if (!retry || Date.now() - (since ??= Date.now()) >= retry.retryFor) throw error
      onDelay(retry.reason, error)
      await run.clock.sleep(backoff(attempt, 2000))
    }
  }
}

async function writeOnce(run: Run, step: Step): Promise<Written> {
  const live = typeof step.live === 'object' ? step.live : undefined
  if (step.action === 'claim') {
    const mark = claimPatch(step.body)
    return { outcome: 'configured', object: mapIn((await patchObject(run.client, step, mark)).body) }
  }
  // A hook may have run earlier in this same deploy.
  const previous = step.hook ? await getObject(run.client, step).catch(unless(403)) : live
  if (previous && isReplaced(step)) {
    await remove(run, step, previous)
    return { outcome: 'created', object: mapIn((await send(run, step, false)).body) }
  }
  const tookOver = previous !== undefined && (await takeOver(run.client, step, previous))
  let reply: Reply
  try {
    reply = await send(run, step, false)
  } catch (error) {
    if (
      !previous ||
      !run.settings.recreate ||
      lostWith(step) ||
      !(error instanceof ApiError && changesImmutable(error))
    )
      throw error
    return recreate(run, step, previous)
  }
  // On an object that had no owners at all, the server names the earlier one only now.
  if (await takeOver(run.client, step, mapIn(reply.body))) reply = await send(run, step, false)
  const object = mapIn(reply.body)
  // If the reply to a first try was lost, the second finds the object there.
  if (reply.status === 201 || (!previous && step.live === 'absent')) return { outcome: 'created', object }
  const same = previous && !tookOver && !gainsOwner(previous, object) && sameContent(step, previous, object)
  return { outcome: same ? 'unchanged' : 'configured', object }
}

async function recreate(run: Run, step: Step, live: ValueMap): Promise<Written> {
  // The old one is not given up for a new one that the server would refuse.
  await tryAsNew(run.client, step).catch((error: unknown) => {
    if (!(error instanceof ApiError && mayBeHeldByOld(error))) throw error
  })
  await remove(run, step, live)
  return { outcome: 'recreated', object: mapIn((await send(run, step, false)).body) }
}

/** Tells whether there was anything to take over. */
async function takeOver(client: Client, step: Step, seen: ValueMap): Promise<boolean> {
  let live: ValueMap | undefined = seen
  for (let attempt = 1; live; attempt++) {
    const patch = takeoverOf(live, step.body)
    if (!patch) break
    try {
      await patchObject(client, step, patch)
      return true
    } catch (error) {
      if (!hasStatus(error, 404, 409) || attempt === TAKEOVER_TRIES) throw error
      live = await getObject(client, step)
    }
  }
  return false
}
