// One watch for all the objects of a kind and namespace that are waited for.
import type { Client } from '../../cluster/client.ts'
import { unless } from '../../cluster/errors.ts'
import { getObject, listPage, type Collection } from '../../cluster/objects.ts'
import { follow } from '../../cluster/watch.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import type { ValueMap } from '../../yaml/value/values.ts'

export type Listener = (object: ValueMap, deleted: boolean) => void

interface Known {
  object: ValueMap
  deleted: boolean
}

/** Versions are opaque in theory and numbers in practice. One that is no number is never the older. */
const isOlder = (a: string, b: string): boolean =>
  /^\d+$/.test(a + b) && a !== '' && b !== '' && BigInt(a) < BigInt(b)
const versionOf = (object: ValueMap): string => metadataOf(object, 'resourceVersion')

export class Informer {
  private readonly client: Client
  private readonly collection: Collection
  /** By uid. A change may arrive before the reply to the write that it follows. */
  private readonly known = new Map<string, Known>()
  private readonly listeners = new Map<string, Listener>()
  /** The version from which no change has been missed. */
  private since: string
  /** Rejects when the watch ends, which it does only with the client or the cluster. */
  readonly ended: Promise<never>

  constructor(client: Client, collection: Collection, from: ValueMap) {
    this.client = client
    this.collection = collection
    this.since = versionOf(from)
    const follower = {
      catchUp: () => this.catchUp(),
      onChange: (object: ValueMap, gone: boolean) => this.take(object, gone),
    }
    this.ended = follow(client, collection, follower, this.since)
  }

  /** Tells `listener` of each later state of an object, until `forget`. */
  async listen(object: ValueMap, listener: Listener): Promise<void> {
    const uid = metadataOf(object, 'uid')
    this.take(object, false)
    this.listeners.set(uid, listener)
    const newest = this.known.get(uid)
    if (newest) listener(newest.object, newest.deleted)
    if (isOlder(versionOf(object), this.since) || !/^\d+$/.test(this.since)) await this.refresh(uid)
  }

  forget(object: ValueMap): void {
    this.listeners.delete(metadataOf(object, 'uid'))
  }

  private take(object: ValueMap, deleted: boolean): void {
    const uid = metadataOf(object, 'uid')
    const known = this.known.get(uid)
    if (known && (known.deleted || isOlder(versionOf(object), versionOf(known.object)))) return
    this.known.set(uid, { object, deleted })
    this.listeners.get(uid)?.(object, deleted)
  }

  private async catchUp(): Promise<string> {
    // Only the list's version is wanted: the collection may be huge, or closed to this user.
    const page = await listPage(this.client, this.collection, { limit: 1 }).catch(unless())
    if (page) this.since = page.resourceVersion
    await Promise.all([...this.listeners.keys()].map((uid) => this.refresh(uid)))
    return page?.resourceVersion ?? ''
  }

  private async refresh(uid: string): Promise<void> {
    const last = this.known.get(uid)?.object
    if (!last || !this.listeners.has(uid)) return
    const read = getObject(this.client, { ...this.collection, name: metadataOf(last, 'name') })
    const now = await read.then((object) => object ?? {}, unless())
    if (now && metadataOf(now, 'uid') === uid) this.take(now, false)
    else if (now) this.take(this.known.get(uid)?.object ?? last, true)
  }
}
