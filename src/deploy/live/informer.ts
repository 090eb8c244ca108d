// One watch for all the objects of a kind and namespace that are waited for.
import type { Client } from '../../cluster/client.ts'
import { unless } from '../../cluster/errors.ts'
import { getObject, listPage, type Collection } from '../../cluster/objects.ts'
import { follow } from '../../cluster/watch.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import type { ValueMap } from '../../yaml/value/values.ts'

/** `object` is the last state that it had. */
export type Listener = (object: ValueMap, deleted: boolean) => void

interface Known {
  object: ValueMap
  deleted: boolean
}

/** Versions are opaque in theory and numbers in practice. One that is no number is never the older. */
const isOlder = (a: string, b: string): boolean =>
  /^\d+$/.test(a + b) && a !== '' && b !== '' && BigInt(a) < BigInt(b)
const versionOf = (object: ValueMap | undefined): string => metadataOf(object, 'resourceVersion')
const isSame = (a: ValueMap, b: ValueMap | undefined): boolean =>
  metadataOf(a, 'uid') === metadataOf(b, 'uid')

export class Informer {
  private readonly client: Client
  private readonly collection: Collection
  /** By name. A change may arrive before the reply to the write that it follows. */
  private readonly known = new Map<string, Known>()
  private readonly listeners = new Map<string, Listener>()
  /** The version from which no change has been missed. */
  private since: string
  /** Rejects when the watch ends, which it does only with the client or the cluster. */
  readonly ended: Promise<never>

  constructor(client: Client, collection: Collection, from: ValueMap | undefined) {
    this.client = client
    this.collection = collection
    this.since = versionOf(from)
    const follower = {
      catchUp: () => this.catchUp(),
      onChange: (object: ValueMap, gone: boolean) => this.take(object, gone),
    }
    this.ended = follow(client, collection, follower, this.since)
  }

  /** Tells `listener` of each state that an object of this name has after `seen`, until `forget`. */
  async listen(name: string, seen: ValueMap | undefined, listener: Listener): Promise<void> {
    if (seen) this.take(seen, false)
    this.listeners.set(name, listener)
    const newest = this.known.get(name)
    if (newest) listener(newest.object, newest.deleted)
    if (!seen || isOlder(versionOf(seen), this.since) || !/^\d+$/.test(this.since)) await this.refresh(name)
  }

  forget(name: string): void {
    this.listeners.delete(name)
  }

  private take(object: ValueMap, deleted: boolean): void {
    const name = metadataOf(object, 'name')
    const known = this.known.get(name)
    if (known && isOlder(versionOf(object), versionOf(known.object))) return
    if (known?.deleted && isSame(object, known.object)) return
    this.known.set(name, { object, deleted })
    this.listeners.get(name)?.(object, deleted)
  }

  private async catchUp(): Promise<string> {
    // Only the list's version is wanted: the collection may be huge, or closed to this user.
    const page = await listPage(this.client, this.collection, { limit: 1 }).catch(unless())
    if (page) this.since = page.resourceVersion
    await Promise.all([...this.listeners.keys()].map((name) => this.refresh(name)))
    return page?.resourceVersion ?? ''
  }

  private async refresh(name: string): Promise<void> {
    const before = this.known.get(name)?.object
    const reading = getObject(this.client, { ...this.collection, name })
    const now = await reading.then((object) => object ?? ('absent' as const), unless())
    const last = this.known.get(name)?.object
    if (typeof now === 'object') this.take(now, false)
    else if (now === 'absent' && last && isSame(last, before)) this.take(last, true)
  }
}
