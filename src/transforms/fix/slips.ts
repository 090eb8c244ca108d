import { Catalog } from '../../kube/kinds/kinds.ts'
import { type FieldError, fieldError } from '../../kube/rules/field.ts'
import { Resource } from '../../kube/object/resource.ts'
import { fieldType, schemasOf } from '../../kube/schema/schema.ts'
import { mapIn } from '../../yaml/value/values.ts'
import { renameKey, withoutTwins } from '../../yaml/edit/keys.ts'
import { resolvePlain } from '../../yaml/value/plain.ts'

// Slips that have one right answer: a scalar's type, a key's letter case, and a key that is written twice with one value.

/** A mended object, and what was done to it. */
export type Mended = [Resource, string]

const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?$/

/** Without its `apiVersion` and `kind` a document is no object, and nothing else in it is judged. */
export function headerSlips(resource: Resource): FieldError[] {
  const keys = resource.isObject ? [] : Object.keys(mapIn(resource.get()))
  const found = ['apiVersion', 'kind'].map((key) => ({
    key,
    written: keys.find((one) => one.toLowerCase() === key.toLowerCase()),
  }))
  if (found.some(({ written }) => written === undefined)) return []
  return found.flatMap(({ key, written = '' }) =>
    keys.includes(key) ? [] : { ...fieldError([written], 'unknown-field', 'unknown field'), mend: { key } },
  )
}

export function mendSlip(
  resource: Resource,
  { path, rule, mend }: FieldError,
  catalog: Catalog,
): Mended | undefined {
  const [{ document, base }, value] = [resource, resource.get(path)]
  if (rule === 'duplicate-key')
    return (
      mend && [
        resource.revised(withoutTwins(document, [...base, ...path])),
        'was written twice with one value, and now is once',
      ]
    )
  if (typeof mend === 'object' && 'key' in mend)
    return [resource.revised(renameKey(document, [...base, ...path], mend.key)), `is now ${mend.key}`]

  const schemas = schemasOf(resource, catalog)(path)
  const type = typeof mend === 'object' ? mend.type : undefined
  // Digits in quotes would pass for base64, and decode to something else.
  if (type === 'string')
    return schemas.some(({ format }) => format === 'byte')
      ? undefined
      : [resource.with(path, resource.sourceAt(path) ?? ''), 'is now in quotes']
  if (typeof value !== 'string') return undefined
  const isPort = /port$/i.test(String(path.at(-1))) && fieldType(schemas) === 'int-or-string'
  // 0644 may be meant as octal, or not.
  const isExact =
    type === 'boolean' ||
    (NUMBER.test(value) && (type === 'number' || ((type === 'integer' || isPort) && !value.includes('.'))))
  return isExact
    ? [resource.with(path, resolvePlain(value.toLowerCase())), 'is now without quotes']
    : undefined
}
