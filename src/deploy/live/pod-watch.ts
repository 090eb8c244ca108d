// Keeps the pods and ReplicaSets of the workloads that a deploy waits for, to tell why a workload is not ready.
import { setImmediate } from 'node:timers/promises'
import { groupBy, remember } from '../../base/collections.ts'
import type { Client } from '../../cluster/client.ts'
import { builtInCollection, type Collection, collectionPath, objectPath } from '../../cluster/objects.ts'
import { currentPods, POD_OWNERS, type PodProblem, problemsOf } from '../../kube/live/pod-problems.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import { type Selector, selectorOf } from '../../kube/syntax/selector.ts'
import { getIn, listIn, textIn, type Value, type ValueMap } from '../../yaml/value/values.ts'
import { Mirror } from './mirror.ts'

const LOG_LINES = 20
/** More would make a URL too long. */
const MOST_SHARING = 30

export class PodWatch {
  private readonly client: Client
  private readonly mirrors: Mirror[] = []
  /** By the uid of a workload. */
  private readonly included = new Map<string, Promise<unknown>>()
  /** Workloads that are included at the same moment, and select by the same keys, share a watch. */
  private readonly gathering = new Map<string, { selectors: Selector[]; listed: Promise<unknown> }>()
  private byOwner: Map<string | undefined, ValueMap[]> | undefined

  constructor(client: Client) {
    this.client = client
  }

  /** Starts to watch what a workload's problems are read from. Resolves once that has been read, or cannot be. */
  async include(groupKind: string, workload: ValueMap): Promise<void> {
    if (groupKind === 'Pod' || !POD_OWNERS.has(groupKind)) return
    const namespace = metadataOf(workload, 'namespace')
    const collections = [builtInCollection('v1', 'Pod', namespace)]
    if (groupKind === 'Deployment.apps')
      collections.push(builtInCollection('apps/v1', 'ReplicaSet', namespace))
    const given = getIn(workload, ['spec', 'selector']) ?? null
    const selector = selectorOf(groupKind === 'ReplicationController' ? { matchLabels: given } : given)
    await remember(this.included, metadataOf(workload, 'uid'), () =>
      Promise.all(collections.map((one) => this.gather(one, selector))),
    )
  }

  /** The pods or ReplicaSets that an object controls. */
  readonly ownedBy = (owner: Value): ValueMap[] => {
    const all = (): Iterable<ValueMap> =>
      new Map(this.mirrors.flatMap(({ objects }) => [...objects])).values()
    this.byOwner ??= groupBy(all(), (object) =>
      textIn(listIn(object, 'metadata', 'ownerReferences')[0], 'uid'),
    )
    return this.byOwner.get(metadataOf(owner, 'uid')) ?? []
  }

  problems(groupKind: string, workload: ValueMap): PodProblem[] {
    return this.podsOf(groupKind, workload).flatMap(problemsOf)
  }

  /** Those of its present revision. */
  podsOf(groupKind: string, workload: ValueMap): Value[] {
    if (!POD_OWNERS.has(groupKind)) return []
    const pods = currentPods(groupKind, workload, this.ownedBy)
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

  private gather(collection: Collection, selector: Selector): Promise<unknown> {
    const key = `${collectionPath(collection)} ${selector.map((one) => `${one.key} ${one.operator}`).join()}`
    const open = this.gathering.get(key)
    if (open && open.selectors.length < MOST_SHARING) {
      open.selectors.push(selector)
      return open.listed
    }
    const selectors = [selector]
    const listed = setImmediate().then(() => {
      this.gathering.delete(key)
      const mirror = new Mirror(
        this.client,
        collection,
        { labelSelector: selectorForAll(selectors) },
        () => (this.byOwner = undefined),
      )
      this.mirrors.push(mirror)
      return mirror.listed
    })
    this.gathering.set(key, { selectors, listed })
    return listed
  }
}

/** Selects at least what each does. They have the same keys and operators. */
function selectorForAll(selectors: Selector[]): string {
  const parts = (selectors[0] ?? []).flatMap(({ key, operator }, at) => {
    const values = new Set(selectors.flatMap((selector) => selector[at]?.values ?? []))
    return operator === 'In' ? `${key} in (${[...values].join()})` : operator === 'Exists' ? key : []
  })
  return parts.join()
}
