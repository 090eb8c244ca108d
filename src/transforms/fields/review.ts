import { Cluster } from '../../kube/validity/served.ts'
import { type Schema, schemasOf } from '../../kube/schema/schema.ts'
import { Catalog } from '../../kube/kinds/kinds.ts'
import type { FieldError } from '../../kube/rules/field.ts'
import { type FieldOptions, settleAliases } from './aliases.ts'
import { type Path, stringsIn } from '../../yaml/value/values.ts'
import { Resource } from '../../kube/object/resource.ts'
import { hasVariable } from '../../kube/pods/images.ts'
import { judgeObject } from '../../kube/validity/object.ts'
import { parseKubeMinor } from '../../kube/kinds/api-versions.ts'
import { shownPath } from '../../kube/validity/shown-path.ts'
// What `set`, `patch` and `remove` look at once an object is edited: its aliases, and whether the server would still take it.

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
      const [leaf = path] = [...stringsIn(after.get(path) ?? null, path)].at(-1) ?? []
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
