import { type Path, type Value, isCollection, isMap } from '../yaml/value/values.ts'
import { Resource } from '../kube/object/resource.ts'
import { decodeBase64, editThrough } from '../kube/select/inner-text.ts'
import { toJson } from '../yaml/value/json.ts'
import { type FieldPath, locate } from '../kube/select/paths.ts'

// What `kq get --path` prints in place of whole objects.

/** The fields that hold base64. */
const ENCODED: Record<string, string> = { Secret: 'data', ConfigMap: 'binaryData' }

/** The values at a path, raw: text as it is, and maps and lists as JSON. */
export function valuesAt(resource: Resource, path: FieldPath, decode: boolean): (string | Buffer)[] {
  const values: (string | Buffer)[] = []
  const { rest, isBinary } = withoutLastDecoding(path)
  editThrough(resource, rest, (inner, last) => {
    for (const at of locate(inner, last)) {
      const isEncoded = isBinary || (decode && at.length > 0 && at[0] === ENCODED[inner.groupKind])
      values.push(isEncoded ? decoded(inner, at) : printed(inner.get(at) ?? null))
    }
    return inner
  })
  return values
}

/** A last `@base64` may give bytes that are no text. */
function withoutLastDecoding(path: FieldPath): { rest: FieldPath; isBinary: boolean } {
  const { inner } = path
  if (!inner) return { rest: path, isBinary: false }
  if (inner.format === '@base64' && !inner.path.inner)
    return { rest: { ...path, inner: undefined }, isBinary: true }
  const { rest, isBinary } = withoutLastDecoding(inner.path)
  return { rest: { ...path, inner: { ...inner, path: rest } }, isBinary }
}

const printed = (value: Value): string => (isCollection(value) ? toJson(value) : String(value))

function decoded(resource: Resource, path: Path): string | Buffer {
  const value = resource.get(path)
  if (!isMap(value)) return decodeBase64(resource, path)
  return toJson(
    Object.fromEntries(
      Object.keys(value).map((key) => [key, decodeBase64(resource, [...path, key]).toString()]),
    ),
  )
}
