// RFC 6902.
import { JSONPatch, JSONPatchError, JSONPointer, type JSONValue, type OpObject } from 'json-p3'
import { Resource } from '../../kube/object/resource.ts'
import { UserError } from '../../base/errors.ts'
import { type Value, type ValueMap, isMap, textIn } from '../../yaml/value/values.ts'

export function jsonPatchOf(source: Resource, value: Value): (resource: Resource) => Value {
  const hint = 'Each operation has an op and a path, as in: [{op: replace, path: /spec/replicas, value: 3}]'
  if (!Array.isArray(value) || !value.every(isMap)) {
    throw new UserError({ ...source.at(), what: 'the patch is not a list of operations', hint })
  }
  const attempt = <T>(index: number, work: (operation: JSONPatch) => T, resource?: Resource): T => {
    try {
      // The library would put the operation's own value into the object, for later operations to change.
      return work(new JSONPatch([bare(value[index] ?? null) as unknown as OpObject]))
    } catch (error) {
      if (!(error instanceof JSONPatchError)) throw error
      const what = `operation ${index + 1} ${resource ? `fails on ${resource.label}` : 'is invalid'}: ${error.message.replace(/ ?\(\w+:\d+\)$/, '')}`
      throw new UserError({
        ...source.at([index]),
        what,
        hint: resource ? 'Check its path, or narrow the matcher.' : hint,
      })
    }
  }
  for (const index of value.keys()) attempt(index, () => {})
  return (resource) =>
    value.reduce<Value>(
      (object, { op }, index) => {
        const result = attempt(index, (operation) => operation.apply(object as JSONValue) as Value, resource)
        return op === 'copy' ? unshared(result, textIn(value[index], 'path') ?? '') : result
      },
      bare(resource.get() ?? null),
    )
}

/** A copy that shares nothing, unlike the library's, and whose maps take `__proto__` as any other key. */
function bare(value: Value): Value {
  if (!isMap(value)) return Array.isArray(value) ? value.map(bare) : value
  const map = Object.create(null) as ValueMap
  for (const [key, item] of Object.entries(value)) map[key] = bare(item)
  return map
}

/** The library puts the very same value in both places, so that a later operation would change both. */
function unshared(object: Value, pointer: string): Value {
  const steps = new JSONPointer(pointer).tokens
  const parent = steps
    .slice(0, -1)
    .reduce<Value | undefined>((value, step) => (value as ValueMap)[step], object) as ValueMap
  const last = Array.isArray(parent) && steps.at(-1) === '-' ? parent.length - 1 : steps.at(-1)
  if (last === undefined) return bare(object)
  parent[last] = bare(parent[last] ?? null)
  return object
}
