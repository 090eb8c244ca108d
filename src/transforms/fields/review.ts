import { Cluster } from '../../kube/validity/served.ts'
import { type Schema, schemasOf } from '../../kube/schema/schema.ts'
import { Catalog } from '../../kube/kinds/kinds.ts'
import type { FieldError } from '../../kube/rules/field.ts'
import { type FieldOptions, settleAliases } from './aliases.ts'
import type { Notices } from '../../base/errors.ts'
import {
  type Path,
  type Value,
  equal,
  getIn,
  isMap,
  listIn,
  stringsIn,
  textIn,
} from '../../yaml/value/values.ts'
import { Resource } from '../../kube/object/resource.ts'
import { displacedBy } from '../../kube/schema/one-of.ts'
import { hasVariable } from '../../kube/pods/images.ts'
import { judgeObject } from '../../kube/validity/object.ts'
import { parseKubeMinor } from '../../kube/kinds/api-versions.ts'
import { showPath } from '../../yaml/tree/path-syntax.ts'
import { shownPath } from '../../kube/validity/shown-path.ts'
// What `set`, `patch` and `remove` look at once an object is edited: one-ofs, aliases, and whether the server would still take it.

/** Gives the edited resource as it is to be written. */
export type Review = (before: Resource, after: Resource) => Resource

/** What an object that was not valid before can still be told apart from. */
const OF_SHAPE = ['unknown-field', 'wrong-type']

/** Each fault is told once for each kind and field. */
export function reviewer(catalog: Catalog, options: FieldOptions): Review {
  const cluster = new Cluster(catalog, parseKubeMinor())
  const warned = new Set<string>()
  const errorsOf = (resource: Resource): FieldError[] =>
    resource.isObject
      ? judgeObject(resource, cluster, 'create').root.errors.filter(({ severity }) => severity === 'error')
      : []
  const keyOf = ({ path, rule }: FieldError): string =>
    [rule, ...path.filter((step) => typeof step === 'string')].join()

  return (before, edited) => {
    if (edited === before) return edited
    const after = settleAliases(before, edited, options)
    const errors = options.warn ? errorsOf(after) : []
    const old = new Set(errors.length > 0 ? errorsOf(before).map(keyOf) : [])
    for (const error of errors) {
      const { path, rule, what } = error
      const isNew = !old.has(keyOf(error)) && (old.size === 0 || OF_SHAPE.includes(rule))
      const key = `${after.kind} ${keyOf(error)}`
      if (!isNew || hasVariable(after.textAt(path) ?? '') || warned.has(key)) continue
      warned.add(key)
      const shown = shownPath(after, path)
      const [leaf = path] = [...stringsIn(after.get(path) ?? null, path)].findLast(() => true) ?? []
      options.warn?.({
        ...before.at(path),
        what:
          rule === 'unknown-field'
            ? `a ${after.kind} has no field ${shown}`
            : `the edit makes it invalid: ${shown}: ${what}`,
        hint:
          dottedKeyHint(after, catalog, leaf) ??
          (rule === 'unknown-field'
            ? 'Check the spelling, or narrow the matcher.'
            : 'Correct the edit, or narrow the matcher.'),
      })
    }
    return after
  }
}

/** For a path that goes on below a map of text, such as the labels, where a key with dots was probably meant. */
export function dottedKeyHint(resource: Resource, catalog: Catalog, path: Path): string | undefined {
  const schemasAt = schemasOf(resource, catalog)
  const isFlat = ({ additionalProperties: inner }: Schema): boolean =>
    typeof inner === 'object' &&
    (inner.type === 'string' || inner.$ref?.endsWith('Quantity') === true || inner.format === 'quantity')
  const at = path.slice(0, -1).findIndex((_, length) => schemasAt(path.slice(0, length)).some(isFlat))
  if (at < 0) return undefined
  return `A key with dots goes in brackets: ${shownPath(resource, [...path.slice(0, at), path.slice(at).join('.')])}`
}

/** Takes out the members of a one-of that an edit has put another beside. */
export function displace(before: Resource, after: Resource, catalog: Catalog, { note }: Notices): Resource {
  if (after === before || !after.isObject) return after
  const schemasAt = schemasOf(after, catalog)
  const displaced: Path[] = []
  const compare = (old: Value | undefined, fresh: Value, path: Path): void => {
    if (old === undefined || equal(old, fresh)) return
    if (Array.isArray(fresh)) {
      const byName = new Map(listIn(old).map((item) => [textIn(item, 'name'), item]))
      const oldOf = (name: string | undefined, at: number): Value | undefined =>
        (name && byName.get(name)) || getIn(old, [at])
      fresh.forEach((item, at) => compare(oldOf(textIn(item, 'name'), at), item, [...path, at]))
    }
    if (!isMap(fresh)) return
    const given = Object.entries(fresh).filter(([key, item]) => !equal(item, getIn(old, [key])))
    const type = schemasAt(path).find(({ $ref }) => $ref)?.$ref ?? ''
    for (const key of displacedBy(type, Object.fromEntries(given), fresh)) displaced.push([...path, key])
    for (const [key, item] of given) compare(getIn(old, [key]), item, [...path, key])
  }
  compare(before.get(), after.get() ?? null, [])
  for (const path of displaced)
    note?.(`${before.where(path)}: removed ${showPath(path)}, which cannot stand beside the new value`)
  return after.withoutAll(displaced)
}
