// The objects of the embedded server, with the history of changes that a watch replays.
import { EventEmitter } from 'node:events'
import { byText, remember } from '../base/collections.ts'
import { CRD, joinGroupKind } from '../kube/identity.ts'
import { BUILT_IN_KINDS, definedKind, type Kind } from '../kube/kinds.ts'
import { metadataOf } from '../kube/metadata.ts'
import { Resource } from '../kube/resource.ts'
import { mapIn, setIn, type ValueMap } from '../yaml/values.ts'

export interface Change {
  type: 'ADDED' | 'MODIFIED' | 'DELETED'
  groupKind: string
  object: ValueMap
  previous: ValueMap | undefined
  version: number
}

const HISTORY = 5000

export const groupKindOf = ({ group, kind }: Kind): string => joinGroupKind(group, kind)
const keyOf = (object: ValueMap): string => `${metadataOf(object, 'namespace')}/${metadataOf(object, 'name')}`

export class Store extends EventEmitter<{ change: [Change] }> {
  readonly kinds = new Map(BUILT_IN_KINDS.map((kind) => [groupKindOf(kind), kind]))
  version = 1
  private readonly objects = new Map<string, Map<string, ValueMap>>()
  private history: Change[] = []

  get(groupKind: string, namespace: string | undefined, name: string): ValueMap | undefined {
    return this.objects.get(groupKind)?.get(`${namespace ?? ''}/${name}`)
  }

  /** By namespace and name. */
  list(groupKind: string): ValueMap[] {
    return [...(this.objects.get(groupKind) ?? [])]
      .sort(([a], [b]) => byText(a, b))
      .map(([, object]) => object)
  }

  /** Stores an object as it is, version and all. No watch hears of it. */
  load(groupKind: string, object: ValueMap): void {
    remember(this.objects, groupKind, () => new Map()).set(keyOf(object), object)
    const defined = groupKind === CRD && definedKind(Resource.from(object))
    if (defined) this.kinds.set(groupKindOf(defined), defined)
  }

  /** Stores an object under a new version. */
  put(groupKind: string, fresh: ValueMap): ValueMap {
    const previous = this.objects.get(groupKind)?.get(keyOf(fresh))
    const object = this.stamped(fresh)
    this.load(groupKind, object)
    this.record({ type: previous ? 'MODIFIED' : 'ADDED', groupKind, object, previous, version: this.version })
    return object
  }

  /** What a Namespace or a definition holds goes with it. */
  remove(groupKind: string, object: ValueMap): void {
    const defined = groupKind === CRD && definedKind(Resource.from(object))
    for (const [kind, members] of groupKind === 'Namespace' || defined ? this.objects : []) {
      const goes = (member: ValueMap): boolean =>
        defined
          ? kind === groupKindOf(defined)
          : metadataOf(member, 'namespace') === metadataOf(object, 'name')
      for (const member of [...members.values()].filter(goes)) this.remove(kind, member)
    }
    if (defined) this.kinds.delete(groupKindOf(defined))
    this.objects.get(groupKind)?.delete(keyOf(object))
    this.record({
      type: 'DELETED',
      groupKind,
      object: this.stamped(object),
      previous: object,
      version: this.version,
    })
  }

  /** The changes after a version, or nothing if the first of them is forgotten. */
  changesSince(version: number): Change[] | undefined {
    const oldest = this.history[0]?.version ?? this.version + 1
    return version + 1 < oldest ? undefined : this.history.filter((change) => change.version > version)
  }

  private stamped(object: ValueMap): ValueMap {
    return mapIn(setIn(object, ['metadata', 'resourceVersion'], String(++this.version)))
  }

  private record(change: Change): void {
    if (this.history.push(change) > 2 * HISTORY) this.history = this.history.slice(-HISTORY)
    this.emit('change', change)
  }
}
