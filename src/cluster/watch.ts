// Follows a collection through dropped connections and expired versions.
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { backoff } from '../base/async.ts'
import { metadataOf } from '../kube/object/metadata.ts'
import { fromJson } from '../yaml/value/json.ts'
import { mapIn, textIn, type ValueMap } from '../yaml/value/values.ts'
import type { Client } from './client.ts'
import { ApiError } from './errors.ts'
import { collectionPath, type Collection } from './objects.ts'

export interface Follower {
  /** Reads the present state, and gives a version from which no later change is missed. */
  catchUp: () => Promise<string>
  onChange: (object: ValueMap, deleted: boolean) => void
}

const WATCH_SECONDS = 60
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

/** Gives the version to go on from, once the stream has ended or broken. */
async function watch(
  client: Client,
  collection: Collection,
  from: string,
  { onChange }: Follower,
): Promise<string> {
  const query = {
    watch: true,
    resourceVersion: from,
    allowWatchBookmarks: true,
    timeoutSeconds: WATCH_SECONDS,
  }
  const response = await client.stream({
    path: collectionPath(collection),
    query,
    timeout: (WATCH_SECONDS + 15) * 1000,
  })
  let version = from
  try {
    for await (const line of createInterface(response)) {
      const event = fromJson(line)
      const [type, object] = [textIn(event, 'type'), mapIn(event, 'object')]
      if (type === 'ERROR') throw new ApiError(500, object)
      version = metadataOf(object, 'resourceVersion') || version
      if (type !== 'BOOKMARK') onChange(object, type === 'DELETED')
    }
  } catch (error) {
    // A reset, or the half line that it leaves, is mended by watching again.
    if (error instanceof ApiError) throw error
  } finally {
    response.destroy()
  }
  return version
}
