import { groupBy } from '../../base/collections.ts'
import { currentGroupKind } from '../kinds/kinds.ts'
import type { Identity } from '../object/identity.ts'

/** Finds the object that a reference means, in a stream where some objects have no namespace yet. */
export class ObjectIndex<T extends Identity> {
  private readonly byNamespace: Map<string, Map<string | undefined, T[]>>

  constructor(objects: Iterable<T>) {
    const named = groupBy(objects, ({ groupKind, name }) => `${currentGroupKind(groupKind)}/${name}`)
    this.byNamespace = new Map([...named].map(([key, all]) => [key, groupBy(all, (one) => one.namespace)]))
  }

  /**
   * The object in the namespace that is asked for. A missing namespace, on either side, will be filled in
   * when the stream is applied, so it is taken to agree where that leaves one candidate.
   */
  find({ groupKind, name, namespace }: Identity): T | undefined {
    const spaces = this.byNamespace.get(`${currentGroupKind(groupKind)}/${name}`)
    const only = namespace === undefined && spaces?.size === 1 ? [...spaces.values()][0] : undefined
    return (spaces?.get(namespace) ?? spaces?.get(undefined) ?? only)?.at(-1)
  }
}
