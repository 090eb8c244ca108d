import { remember } from '../../base/collections.ts'
import { groupOf, versionOf } from '../object/identity.ts'
import { Resource } from '../object/resource.ts'
import { historyOf, type Id, isClusterWide, type Member, type ReadSpot } from './member.ts'
import { below, type Spot, textOfSpot } from './parts.ts'

// The fields by which a kustomization picks objects, and which objects they pick.

export interface Address {
  /** The map that has the `name` and the `namespace`. */
  spot: Spot
  /**
   * `target`: patterns, for the first or the present id.
   * `id`: an id that the object has had, in which no namespace is `default`.
   * `fields`: those that are given, for an id that the object has had.
   */
  style: 'target' | 'id' | 'fields'
  isOfKind: (object: Resource) => boolean
  /** It picks nothing, and only repeats what another address says. */
  isEcho?: boolean
}

export type Selector = { [Field in keyof Id]?: string | undefined }

const patterns = new Map<string, RegExp | undefined>()

function fits(pattern: string | undefined, text: string): boolean {
  if (!pattern || pattern === text) return true
  const compiled = remember(patterns, pattern, () => {
    try {
      return new RegExp(`^(?:${pattern})$`)
    } catch {
      return undefined
    }
  })
  return compiled?.test(text) === true
}

/** By the `group`, `version` and `kind`, or the `apiVersion`, in the map at a spot. */
export function kindTestAt(spot: Spot): Address['isOfKind'] {
  const [kind, group, version, apiVersion] = ['kind', 'group', 'version', 'apiVersion'].map((key) =>
    textOfSpot(below(spot, key)),
  )
  return (object) =>
    fits(kind, object.kind) &&
    fits(group, groupOf(object.apiVersion)) &&
    fits(version, versionOf(object.apiVersion)) &&
    fits(apiVersion, object.apiVersion)
}

export function selectorOf({ spot }: Address): Selector {
  return { name: textOfSpot(below(spot, 'name')), namespace: textOfSpot(below(spot, 'namespace')) }
}

/** Label and annotation selectors are left aside: no edit of a name, a namespace or an image changes what they pick. */
export function picks(
  address: Address,
  { name, namespace }: Selector,
  member: Member,
  read?: ReadSpot,
): boolean {
  if (!address.isOfKind(member.source.shape)) return false
  const history = historyOf(member, read)
  const isWide = isClusterWide(member)
  const home = (id: Id): string => (isWide ? '' : (id.namespace ?? 'default'))
  if (address.style === 'id')
    return history.some((id) => id.name === name && (isWide || home(id) === (namespace ?? 'default')))
  if (address.style === 'fields')
    return history.some((id) => fits(name, id.name) && fits(namespace, home(id)))
  const ends = [history[0], history.at(-1) ?? history[0]]
  return ends.some((id) => fits(name, id.name)) && ends.some((id) => fits(namespace, home(id)))
}
