// Merge patches: RFC 7386's, and Kubernetes' strategic one, which knows the keys of lists.
import { groupBy } from '../../base/collections.ts'
import { fingerprint } from '../../yaml/value/json.ts'
import {
  equal,
  getIn,
  isMap,
  listIn,
  mapIn,
  setKey,
  type Path,
  type Value,
  type ValueMap,
  textIn,
} from '../../yaml/value/values.ts'
import { isBuiltIn, type Catalog } from '../kinds/kinds.ts'
import type { Resource } from '../object/resource.ts'
import { schemasOf, type Schema } from './schema.ts'

export function mergePatch(old: Value | undefined, patch: Value): Value {
  if (!isMap(patch)) return patch
  const merged = { ...mapIn(old) }
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete merged[key]
    else setKey(merged, key, mergePatch(getIn(merged, [key]), value))
  }
  return merged
}

/** A patch that cannot be applied, at a path of the patch. */
export class PatchError extends Error {
  readonly path: Path

  constructor(path: Path, what: string) {
    super(what)
    this.path = path
  }
}

interface Lists {
  /** How the list at a path tells its items apart, if it merges at all. */
  identifierAt: (path: Path) => Identifier | undefined
  onLoss: ((path: Path) => void) | undefined
}

/** Where a part is in the object, and where in the patch. Their indices differ. */
interface Place {
  object: Path
  patch: Path
}

const DIRECTIVE = /^\$(patch$|retainKeys$|deleteFromPrimitiveList\/|setElementOrder\/)/
const directiveOf = (value: Value): Value | undefined => getIn(value, ['$patch'])
const below = ({ object, patch }: Place, step: string | number, inPatch = step): Place => ({
  object: [...object, step],
  patch: [...patch, inPatch],
})

/** Throws a `PatchError` for a directive that has no meaning, whatever the patch is applied to. */
export function checkDirectives(patch: Value, path: Path = []): void {
  if (Array.isArray(patch)) patch.forEach((item, index) => checkDirectives(item, [...path, index]))
  for (const [key, value] of Object.entries(mapIn(patch))) {
    if (key === '$patch' && value !== 'replace' && value !== 'delete' && value !== 'merge') {
      throw new PatchError([...path, key], '$patch is not replace, delete or merge')
    }
    if (key !== '$patch' && DIRECTIVE.test(key) && !Array.isArray(value))
      throw new PatchError([...path, key], `${key} is not a list`)
    checkDirectives(value, [...path, key])
  }
}

/** `onLoss` is told of each list of maps that loses something for want of a merge key. */
export function strategicMerge(
  resource: Resource,
  patch: ValueMap,
  catalog: Catalog,
  onLoss?: Lists['onLoss'],
): ValueMap {
  const schemasAt = schemasOf(resource, catalog)
  const isCustom = !isBuiltIn(resource.groupKind)
  const lists: Lists = { identifierAt: (path) => identifier(schemasAt(path), isCustom), onLoss }
  return mergeMap(mapIn(resource.get()), patch, { object: [], patch: [] }, lists)
}

function mergeMap(old: ValueMap, patch: ValueMap, place: Place, lists: Lists): ValueMap {
  const directive = directiveOf(patch)
  if (directive === 'delete') return {}
  const retained = '$retainKeys' in patch ? listIn(patch, '$retainKeys') : undefined
  const merged = Object.fromEntries(
    directive === 'replace' ? [] : Object.entries(old).filter(([key]) => !retained || retained.includes(key)),
  )
  // An environment variable can have only one of the two.
  if (place.object.at(-2) === 'env') {
    if (patch['valueFrom'] && !('value' in patch)) delete merged['value']
    if ((patch['value'] ?? null) !== null && !('valueFrom' in patch)) delete merged['valueFrom']
  }
  for (const [key, value] of Object.entries(patch).filter(([name]) => !DIRECTIVE.test(name))) {
    const current = getIn(merged, [key])
    if (retained && value !== null && !retained.includes(key))
      throw new PatchError([...place.patch, key], `${key} is not among the $retainKeys`)
    if (value === null || (current === undefined && directiveOf(value) === 'delete')) delete merged[key]
    else if (isMap(value)) setKey(merged, key, mergeMap(mapIn(current), value, below(place, key), lists))
    else
      setKey(
        merged,
        key,
        Array.isArray(value) ? mergeList(listIn(current), value, below(place, key), lists) : value,
      )
  }
  for (const [name, items] of Object.entries(patch)) {
    const [, verb, key = ''] = /^\$(deleteFromPrimitiveList|setElementOrder)\/(.*)/.exec(name) ?? []
    const list = getIn(merged, [key])
    if (!verb || !Array.isArray(list)) continue
    const identify = lists.identifierAt([...place.object, key])?.identify ?? fingerprint
    const kept = (): Value[] => list.filter((item) => !listIn(items).some((gone) => equal(gone, item)))
    setKey(
      merged,
      key,
      verb === 'setElementOrder' ? ordered(list, listIn(items), listIn(old, key), identify) : kept(),
    )
  }
  return merged
}

interface Identifier {
  /** The keys that an item of a patch must have; none in a set of scalars. */
  required: string[]
  identify: (item: Value) => string
}

function identifier(schemas: Schema[], isCustom: boolean): Identifier | undefined {
  for (const schema of schemas) {
    const mapKeys = schema['x-kubernetes-list-map-keys']
    const mergeKey = schema['x-kubernetes-patch-merge-key']
    // A built-in list merges if its patch strategy says so. A definition has only list types.
    const isDefined = isCustom && ['map', 'set'].includes(schema['x-kubernetes-list-type'] ?? '')
    const merges = schema['x-kubernetes-patch-strategy']?.includes('merge') ?? isDefined
    if (!merges) continue
    // kubectl goes by the number alone, and so merges 53/UDP into 53/TCP.
    const keys = mergeKey && !mapKeys?.includes('protocol') ? [mergeKey] : (mapKeys ?? [])
    const usual = (key: string): Value | undefined =>
      key === 'protocol' ? 'TCP' : (schema.items?.properties?.[key]?.default as Value | undefined)
    return {
      required: keys.filter((key) => usual(key) === undefined),
      identify: (item) =>
        fingerprint(keys.length > 0 ? keys.map((key) => getIn(item, [key]) ?? usual(key) ?? null) : item),
    }
  }
  return undefined
}

function mergeList(old: Value[], patch: Value[], place: Place, lists: Lists): Value[] {
  const by = lists.identifierAt(place.object)
  const isMarker = (item: Value): boolean =>
    directiveOf(item) !== undefined && Object.keys(mapIn(item)).length === 1
  const replaces = !by || patch.some((item) => isMarker(item) && directiveOf(item) === 'replace')
  const merged: (Value | undefined)[] = replaces ? [] : [...old]
  const places = groupBy(merged.keys(), (index) => by?.identify(old[index] ?? null))
  for (const [at, item] of patch.entries()) {
    if (isMarker(item)) continue
    const deletes = directiveOf(item) === 'delete'
    const missing = replaces ? undefined : by.required.find((key) => (getIn(item, [key]) ?? null) === null)
    if (missing)
      throw new PatchError([...place.patch, at], `an item has no ${missing}, which the list is merged by`)
    if (deletes && !by)
      throw new PatchError(
        [...place.patch, at],
        'this list has no merge key, so no one item can be deleted from it',
      )
    const same = replaces ? undefined : places.get(by.identify(item))
    if (deletes) for (const index of same ?? []) merged[index] = undefined
    else {
      const index = same?.[0] ?? merged.length
      merged[index] = isMap(item)
        ? mergeMap(mapIn(merged[index]), item, below(place, index, at), lists)
        : item
      if (!same && by) places.set(by.identify(item), [index])
    }
  }
  const result = merged.filter((item) => item !== undefined)
  if (!by && patch.length > 0 && !patch.some(isMarker) && old.some(isMap) && !keepsAll(old, result))
    lists.onLoss?.(place.object)
  return result
}

/** Whether every item and key is still there, whatever has become of their values. */
function keepsAll(old: Value | undefined, fresh: Value | undefined): boolean {
  if (fresh === undefined) return false
  if (isMap(old)) return Object.entries(old).every(([key, item]) => keepsAll(item, getIn(fresh, [key])))
  const nameOf = (item: Value): string | undefined => textIn(item, 'name') ?? textIn(item, 'metadata', 'name')
  const [maps, byName] = [listIn(old).filter(isMap), groupBy(listIn(fresh), nameOf)]
  return (
    maps.length <= listIn(fresh).length &&
    maps.every((item) => byName.get(nameOf(item))?.some((other) => keepsAll(item, other)))
  )
}

/** The named items in their order. One that is not named stays in front of those that it was in front of. */
function ordered(list: Value[], order: Value[], old: Value[], identify: Identifier['identify']): Value[] {
  const indexIn = (items: Value[]): ((item: Value) => number) => {
    const indices = new Map(items.map((item, index) => [identify(item), index]))
    return (item) => indices.get(identify(item)) ?? -1
  }
  const [wanted, former] = [indexIn(order), indexIn(old)]
  const others = list.filter((item) => wanted(item) < 0)
  const named = list.filter((item) => wanted(item) >= 0).sort((a, b) => wanted(a) - wanted(b))
  const result = named.flatMap((item) => {
    const ahead = others.findIndex((other) => former(other) < 0 || former(other) > former(item))
    return [...others.splice(0, ahead < 0 ? others.length : ahead), item]
  })
  return [...result, ...others]
}
