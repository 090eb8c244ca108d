// A copy of some objects that only explain a wait. A deploy goes on without it where they may not be listed.
import { Client, type Request } from '../../cluster/client.ts'
import { type Collection, listAll } from '../../cluster/objects.ts'
import { follow } from '../../cluster/watch.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import type { ValueMap } from '../../yaml/value/values.ts'

export class Mirror {
  /** By uid. */
  readonly objects = new Map<string, ValueMap>()
  /** Resolves once they have been read, or cannot be. */
  readonly listed: Promise<unknown>

  constructor(
    client: Client,
    collection: Collection,
    query: Request['query'],
    changed: () => void = () => {},
  ) {
    const onChange = (object: ValueMap, deleted: boolean): void => {
      if (deleted) this.objects.delete(metadataOf(object, 'uid'))
      else this.objects.set(metadataOf(object, 'uid'), object)
      changed()
    }
    const catchUp = async (): Promise<string> => {
      const { items, resourceVersion } = await listAll(client, collection, query)
      this.objects.clear()
      changed()
      for (const item of items) onChange(item, false)
      return resourceVersion
    }
    const listed = catchUp().catch(() => undefined)
    listed
      .then((version) => version && follow(client, collection, { catchUp, onChange, query }, version))
      .catch(() => {})
    this.listed = listed
  }
}
