// Follows a collection through dropped connections and expired versions.
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { backoff } from '../base/async.ts'
import { UserError } from '../base/errors.ts'
import { metadataOf } from '../kube/object/metadata.ts'
import { fromJson } from '../yaml/value/json.ts'
import { mapIn, textIn, type ValueMap } from '../yaml/value/values.ts'
import type { Client, Request } from './client.ts'
import { ApiError, Unreachable } from './errors.ts'
import { type Collection, collectionPath } from './objects.ts'

export interface Follower {
  /** Reads the present state, and gives a version from which no later change is missed. */
  catchUp: () => Promise<string>
  /** Selectors. */
  query?: Request['query']
  onChange: (object: ValueMap, deleted: boolean) => void
}

/** Before a watch ends, the server sends at least a bookmark. So one that has said nothing by then has gone mute. */
const WATCH_SECONDS = 6
const GRACE_SECONDS = 2
const POLL = 1000

/**
 * Runs until the client closes or the cluster is out of reach, and then rejects. Where watching is not
 * allowed, it polls through `catchUp`.
 */
export async function follow(
  client: Client,
  collection: Collection,
  follower: Follower,
  from?: string,
): Promise<never> {
  let version = from
  for (let failures = 0; ;) {
    const started = Date.now()
    try {
      version ||= await follower.catchUp()
      // Without a version, some servers stay silent and then fail.
      version = version ? await watch(client, collection, version, follower) : undefined
      failures = Date.now() - started > POLL ? 0 : failures + 1
    } catch (error) {
      if (!(error instanceof ApiError)) throw error
      version = undefined
      failures++
    }
    if (failures > 0) await sleep(backoff(failures - 1, POLL), undefined, { signal: client.signal })
  }
}

/** Gives the version to go on from, once the stream has ended or broken. Nothing if it was mute. */
async function watch(
  client: Client,
  collection: Collection,
  from: string,
  { onChange, query }: Follower,
): Promise<string | undefined> {
  const overdue = new AbortController()
  const end = (): void => overdue.abort()
  const timer = setTimeout(end, (WATCH_SECONDS + GRACE_SECONDS) * 1000).unref()
  const asked = {
    ...query,
    watch: true,
    resourceVersion: from,
    allowWatchBookmarks: true,
    timeoutSeconds: WATCH_SECONDS,
  }
  let version: string | undefined
  client.signal.throwIfAborted()
  client.signal.addEventListener('abort', end)
  try {
    const response = await client
      .fork(overdue.signal)
      .stream({ path: collectionPath(collection), query: asked, timeout: 0 })
    for await (const line of createInterface(response)) {
      const event = fromJson(line)
      const [type, object] = [textIn(event, 'type'), mapIn(event, 'object')]
      if (type === 'ERROR') throw new ApiError(500, object)
      version = metadataOf(object, 'resourceVersion') || version
      if (type !== 'BOOKMARK') onChange(object, type === 'DELETED')
    }
  } catch (error) {
    client.signal.throwIfAborted()
    // A reset, or the half line that it leaves, is mended by watching again.
    if (error instanceof ApiError || error instanceof Unreachable || error instanceof UserError) throw error
  } finally {
    clearTimeout(timer)
    client.signal.removeEventListener('abort', end)
    if (overdue.signal.aborted) version = undefined
    end()
  }
  return version
}
