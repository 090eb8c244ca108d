// What `kq get` prints in place of whole objects.
import { UserError } from '../base/errors.ts'
import type { Resource } from '../kube/object/resource.ts'
import { locate, type FieldPath } from '../kube/select/paths.ts'
import { showPath } from '../yaml/tree/path-syntax.ts'
import { toJson } from '../yaml/value/json.ts'
import { isCollection, isMap, type Path, type Value } from '../yaml/value/values.ts'

/** The fields that hold base64. */
const ENCODED: Record<string, string> = { Secret: 'data', ConfigMap: 'binaryData' }

/** The values at a path, raw: text as it is, and maps and lists as JSON. */
export function valuesAt(resource: Resource, path: FieldPath, decode: boolean): (string | Buffer)[] {
  return locate(resource, path).map((at) => {
    const value = resource.get(at) ?? null
    const isEncoded = decode && at.length > 0 && at[0] === ENCODED[resource.groupKind]
    if (!isEncoded) return isCollection(value) ? toJson(value) : String(value)
    if (!isMap(value)) return decoded(resource, at, value)
    const text = (key: string, item: Value): [string, string] => [
      key,
      decoded(resource, [...at, key], item).toString(),
    ]
    return toJson(Object.fromEntries(Object.entries(value).map(([key, item]) => text(key, item))))
  })
}

function decoded(resource: Resource, path: Path, value: Value): Buffer {
  const text = value === null ? '' : value
  if (typeof text === 'string' && /^[A-Za-z0-9+/\r\n]*={0,2}\s*$/.test(text))
    return Buffer.from(text, 'base64')
  const hint = 'Encode it, or move it to stringData.'
  throw new UserError({ ...resource.at(path), what: `${showPath(path)} is not base64`, hint })
}
