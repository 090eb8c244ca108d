// Keeps the pods and ReplicaSets of the namespaces that a deploy waits in, to tell why a workload is not ready.
import { groupBy, remember } from '../../base/collections.ts'
import type { Client } from '../../cluster/client.ts'
import { builtInCollection, type Collection, listAll, objectPath } from '../../cluster/objects.ts'
import { follow } from '../../cluster/watch.ts'
import { currentPods, POD_OWNERS, type PodProblem, problemsOf } from '../../kube/live/pod-problems.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import { listIn, textIn, type Value, type ValueMap } from '../../yaml/value/values.ts'

const LOG_LINES = 20

export class PodWatch {
  private readonly client: Client
  /** By kind and namespace, then by uid. */
  private readonly caches = new Map<string, { objects: Map<string, ValueMap>; listed: Promise<unknown> }>()
  private byOwner: Map<string | undefined, ValueMap[]> | undefined

  constructor(client: Client) {
    this.client = client
  }

  /** Starts to watch what a workload's problems are read from. Resolves once that has been read, or cannot be. */
  async include(groupKind: string, namespace: string): Promise<void> {
    if (groupKind === 'Pod' || !POD_OWNERS.has(groupKind)) return
    const collections = [builtInCollection('v1', 'Pod', namespace)]
    if (groupKind === 'Deployment.apps')
      collections.push(builtInCollection('apps/v1', 'ReplicaSet', namespace))
    const keyOf = ({ endpoint }: Collection): string => `${endpoint.kind}/${namespace}`
    await Promise.all(
      collections.map((one) => remember(this.caches, keyOf(one), () => this.keep(one)).listed),
    )
  }

  problems(groupKind: string, workload: ValueMap): PodProblem[] {
    return this.podsOf(groupKind, workload).flatMap(problemsOf)
  }

  /** Those of its present revision. */
  podsOf(groupKind: string, workload: ValueMap): Value[] {
    if (!POD_OWNERS.has(groupKind)) return []
    const all = (): ValueMap[] => [...this.caches.values()].flatMap(({ objects }) => [...objects.values()])
    const ownedBy = (owner: Value): Value[] => {
      this.byOwner ??= groupBy(all(), (object) =>
        textIn(listIn(object, 'metadata', 'ownerReferences')[0], 'uid'),
      )
      return this.byOwner.get(metadataOf(owner, 'uid')) ?? []
    }
    const pods = currentPods(groupKind, workload, ownedBy)
    return pods.filter((pod) => !metadataOf(pod, 'deletionTimestamp'))
  }

  /** The last lines of a container's log, or nothing if they are not to be had soon. */
  async logTail(namespace: string, { pod, container, type }: PodProblem): Promise<string | undefined> {
    const path = `${objectPath({ ...builtInCollection('v1', 'Pod', namespace), name: pod })}/log`
    for (const previous of type === 'restarts' ? [true, false] : type === 'exit' ? [false] : []) {
      const query = { container, previous, tailLines: LOG_LINES, limitBytes: 16_384 }
      const reply = await this.client
        .request({ path, query, accept: '*/*', timeout: 5000, retries: 0 })
        .catch(() => {})
      if (typeof reply?.body === 'string' && reply.body.trim()) return reply.body.trimEnd()
    }
    return undefined
  }

  private keep(collection: Collection): { objects: Map<string, ValueMap>; listed: Promise<unknown> } {
    const { client } = this
    const objects = new Map<string, ValueMap>()
    const onChange = (object: ValueMap, deleted: boolean): void => {
      this.byOwner = undefined
      if (deleted) objects.delete(metadataOf(object, 'uid'))
      else objects.set(metadataOf(object, 'uid'), object)
    }
    const catchUp = async (): Promise<string> => {
      const { items, resourceVersion } = await listAll(client, collection)
      objects.clear()
      this.byOwner = undefined
      for (const item of items) onChange(item, false)
      return resourceVersion
    }
    // Pods only explain a wait, so a deploy goes on without them where they may not be listed.
    const listed = catchUp().catch(() => undefined)
    listed
      .then((version) => version && follow(client, collection, { catchUp, onChange }, version))
      .catch(() => {})
    return { objects, listed }
  }
}
