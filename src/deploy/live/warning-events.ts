// The Warning events of Kubernetes, which say what no status does: that a pod cannot be created, or a volume mounted.
import { groupBy, remember } from '../../base/collections.ts'
import { Client } from '../../cluster/client.ts'
import { builtInCollection } from '../../cluster/objects.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import { textIn, type Value, type ValueMap } from '../../yaml/value/values.ts'
import { Mirror } from './mirror.ts'

export interface WarningEvent {
  /** Such as `pod/web-0`. */
  about: string
  reason: string
  message: string
  /** When it last happened. */
  time: number
}

export class WarningEvents {
  private readonly client: Client
  private readonly mirrors = new Map<string, Mirror>()
  private byUid: Map<string | undefined, ValueMap[]> | undefined

  constructor(client: Client) {
    this.client = client
  }

  /** Resolves once they have been read, or cannot be. Those of an object without a namespace are in `default`. */
  include(namespace = 'default'): Promise<unknown> {
    const events = builtInCollection('v1', 'Event', namespace)
    const mirror = (): Mirror =>
      new Mirror(this.client, events, { fieldSelector: 'type=Warning' }, () => (this.byUid = undefined))
    return remember(this.mirrors, namespace, mirror).listed
  }

  /** The oldest first. */
  about(objects: readonly Value[]): WarningEvent[] {
    const all = (): ValueMap[] => [...this.mirrors.values()].flatMap((mirror) => [...mirror.objects.values()])
    const byUid = (this.byUid ??= groupBy(all(), (event) => textIn(event, 'involvedObject', 'uid')))
    return objects
      .flatMap((object) => byUid.get(metadataOf(object, 'uid')) ?? [])
      .map(warningOf)
      .sort((a, b) => a.time - b.time)
  }
}

function warningOf(event: ValueMap): WarningEvent {
  const time =
    textIn(event, 'series', 'lastObservedTime') ??
    textIn(event, 'lastTimestamp') ??
    textIn(event, 'eventTime') ??
    metadataOf(event, 'creationTimestamp')
  return {
    about: `${textIn(event, 'involvedObject', 'kind')?.toLowerCase()}/${textIn(event, 'involvedObject', 'name')}`,
    reason: textIn(event, 'reason') ?? '',
    message: textIn(event, 'message')?.trim() ?? '',
    time: Date.parse(time),
  }
}
