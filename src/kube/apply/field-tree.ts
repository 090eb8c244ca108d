// An object as server-side apply sees it: a tree of fields, each of which can have owners.
import { remember } from '../../base/collections.ts'
import { fingerprint } from '../../yaml/value/json.ts'
import {
  getIn,
  isCollection,
  isFilled,
  isMap,
  listIn,
  mapIn,
  type Path,
  setKey,
  type Value,
  type ValueMap,
} from '../../yaml/value/values.ts'
import { stepOfField } from '../live/provenance.ts'
import { fieldSchema, type Schema } from '../schema/schema.ts'
import wire from '../tables/wire.json' with { type: 'json' }

/** The steps to a field as `fieldsV1` spells them, each in JSON and after a line break. */
export type FieldPath = string

export interface Field {
  value: Value
  /** The name of its type, if that is a built-in one. */
  type: string | undefined
  /** Whether it is one value, as against a map or list whose parts have owners of their own. */
  isLeaf: boolean
  /** Whether an apply that mentions it owns the field itself, and not only what is in it. */
  isClaimed: boolean
}

interface Node {
  value: Value
  schema: Schema | undefined
  isAtomic: boolean
  /** Whether its parent's schema has it by name. */
  isNamed: boolean
}

let atomic: Set<string> | undefined

export const below = (path: FieldPath, step: string): FieldPath => `${path}\n${JSON.stringify(step)}`
export const stepsOf = (path: FieldPath): string[] =>
  path
    .split('\n')
    .slice(1)
    .map((step) => JSON.parse(step) as string)
const rootOf = (value: Value, schema: Schema): Node => ({ value, schema, isAtomic: false, isNamed: true })

export const pathOf = (keys: readonly (string | number)[]): FieldPath =>
  keys.reduce<FieldPath>((path, key) => below(path, `f:${key}`), '')

function childOf({ schema: parent }: Node, step: string | number, value: Value): Node {
  const schema = fieldSchema(parent, step)
  atomic ??= new Set(wire.atomic)
  const isAtomic =
    getIn(schema as Value, ['x-kubernetes-map-type']) === 'atomic' ||
    atomic.has(schema?.$ref ?? '') ||
    atomic.has(`${parent?.$ref}.${step}`)
  return { value, schema, isAtomic, isNamed: Object.hasOwn(parent?.properties ?? {}, step) }
}

/** The parts of a value by their steps, or nothing if it is one value. So is a list whose keys repeat. */
function partsOf(node: Node): Map<string, Node> | undefined {
  const { value, schema, isAtomic } = node
  if (!isCollection(value) || isAtomic) return undefined
  if (isMap(value))
    return new Map(Object.entries(value).map(([key, item]) => [`f:${key}`, childOf(node, key, item)]))
  const type = schema?.['x-kubernetes-list-type']
  if (type !== 'map' && type !== 'set') return undefined
  const keys = listIn(schema?.['x-kubernetes-list-map-keys']).map(String)
  const keyOf = (item: Value): ValueMap => {
    const entries = keys.flatMap((key) => {
      const usual =
        schema?.items?.$ref && key === 'protocol' ? 'TCP' : fieldSchema(schema?.items, key)?.default
      const given = getIn(item, [key]) ?? (usual as Value | undefined)
      return given === undefined ? [] : [[key, given] as const]
    })
    return Object.fromEntries(entries)
  }
  const parts = new Map(
    value.map((item, at): [string, Node] =>
      type === 'map'
        ? [`k:${fingerprint(keyOf(item))}`, childOf(node, at, item)]
        : [`v:${fingerprint(item)}`, { ...childOf(node, at, item), isAtomic: true }],
    ),
  )
  return parts.size === value.length ? parts : undefined
}

function assembled(like: Value, parts: [step: string, value: Value][]): Value {
  if (Array.isArray(like)) return parts.map(([, value]) => value)
  return Object.fromEntries(parts.map(([step, value]) => [step.slice('f:'.length), value]))
}

/** Every field of an object, at any depth. */
export function fieldsOf(object: ValueMap, schema: Schema): Map<FieldPath, Field> {
  const fields = new Map<FieldPath, Field>()
  const visit = (node: Node, path: FieldPath): void => {
    const { value, isNamed } = node
    const parts = partsOf(node)
    const isClaimed = !parts || !isNamed || (parts.size === 0 && isMap(value))
    if (path) fields.set(path, { value, type: node.schema?.$ref, isLeaf: !parts, isClaimed })
    for (const [step, part] of parts ?? []) visit(part, below(path, step))
  }
  visit(rootOf(object, schema), '')
  return fields
}

/** `applied` over `live`. Lists take the applied order, and other items stay behind the one that they followed. */
export function merged(live: ValueMap, applied: ValueMap, schema: Schema): ValueMap {
  const merge = (old: Node | undefined, given: Node): Value => {
    const [before, wanted] = [old && partsOf(old), partsOf(given)]
    if (!before || !wanted || isMap(old?.value) !== isMap(given.value)) return given.value
    const followers = new Map<string, [string, Value][]>()
    let leader = ''
    for (const [step, { value }] of before) {
      if (wanted.has(step)) leader = step
      else remember(followers, leader, () => []).push([step, value])
    }
    const parts = [...wanted].flatMap(([step, part]): [string, Value][] => [
      [step, merge(before.get(step), part)],
      ...(followers.get(step) ?? []),
    ])
    return assembled(given.value, [...(followers.get('') ?? []), ...parts])
  }
  return mapIn(merge(rootOf(live, schema), rootOf(applied, schema)))
}

/** Without the fields that are `dropped`, and without what that leaves empty, unless it is `kept`. */
export function pruned(
  object: ValueMap,
  schema: Schema,
  dropped: Set<FieldPath>,
  kept: Set<FieldPath>,
): ValueMap {
  const prune = (node: Node, path: FieldPath): Value | undefined => {
    const parts = partsOf(node)
    const isDropped = dropped.has(path)
    if (isDropped && (!parts || !node.isNamed)) return undefined
    if (!parts) return node.value
    const left = [...parts].flatMap(([step, part]): [string, Value][] => {
      const value = prune(part, below(path, step))
      return value === undefined ? [] : [[step, value]]
    })
    const isEmptied = left.length === 0 && (isDropped || parts.size > 0) && !kept.has(path)
    return isEmptied ? undefined : assembled(node.value, left)
  }
  return mapIn(prune(rootOf(object, schema), ''))
}

export function fromFieldsV1(
  tree: ValueMap,
  path: FieldPath = '',
  all = new Set<FieldPath>(),
): Set<FieldPath> {
  for (const [step, inner] of Object.entries(tree)) {
    const isSelf = step === '.'
    if (isSelf || !isFilled(inner)) all.add(isSelf ? path : below(path, step))
    else fromFieldsV1(mapIn(inner), below(path, step), all)
  }
  return all
}

export function toFieldsV1(paths: Set<FieldPath>): ValueMap {
  const tree: ValueMap = {}
  // A field sorts just before what is in it.
  const sorted = [...paths].sort()
  for (const [at, path] of sorted.entries()) {
    const hasParts = sorted[at + 1]?.startsWith(`${path}\n`)
    let node = tree
    for (const step of [...stepsOf(path), ...(hasParts ? ['.'] : [])]) {
      if (!Object.hasOwn(node, step)) setKey(node, step, {})
      node = mapIn(node, step)
    }
  }
  return tree
}

/** As a conflict names it: `.spec.containers[name="web"].image`. */
export function showFieldPath(path: FieldPath): string {
  const show = (step: string): string => {
    const rest = step.slice('f:'.length)
    if (step.startsWith('f:')) return `.${rest}`
    if (!step.startsWith('k:')) return `[=${rest}]`
    const keys = Object.entries(JSON.parse(rest) as ValueMap)
    return `[${keys.map(([key, value]) => `${key}=${JSON.stringify(value)}`).join(',')}]`
  }
  return stepsOf(path).map(show).join('')
}

/** The keys and indices of a field in an object. Nothing if it lacks an item on the way. */
export function pathIn(object: Value, field: FieldPath): Path | undefined {
  const path: (string | number)[] = []
  for (const name of stepsOf(field)) {
    const step = stepOfField(name, getIn(object, path))
    if (step === undefined) return undefined
    path.push(step)
  }
  return path
}
