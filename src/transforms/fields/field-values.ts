import { isUtf8 } from 'node:buffer'
import { type Schema, type FieldType, fieldType } from '../../kube/schema/schema.ts'
import { type Path, type Value, isCollection, isMap } from '../../yaml/value/values.ts'
import { Resource } from '../../kube/object/resource.ts'
import { UserError } from '../../base/errors.ts'
import { badPath, showPath } from '../../yaml/tree/path-syntax.ts'
import { hasVariable } from '../../kube/pods/images.ts'
import { leadingPath } from '../../kube/select/paths.ts'
import { parseResources } from '../../kube/stream/read.ts'
import { resolvePlain } from '../../yaml/value/plain.ts'
import { typing } from './typed-text.ts'
// What `set` is told to put at a path, and the value that this gives at each place.

/**
 * `text` takes the type of its field, while `value` is set as it is. `expr` is in CEL. `bytes` are those of a file: text,
 * or base64 in a field that takes it. With `append`, a list or a text gains the value.
 */
export type FieldValue = { path: string; append?: boolean | undefined } & (
  | { text: string }
  | { value: Value }
  | { expr: string }
  | { bytes: Uint8Array }
)

/** Cuts `PATH=REST` or `PATH+=REST`, either of which may have `:=`. */
export function splitAssignment(word: string): {
  path: string
  append: boolean
  isYaml: boolean
  rest: string
} {
  const { text: path } = leadingPath(word)
  const [sign] = /^\+?:?=/.exec(word.slice(path.length)) ?? []
  // What follows the mistake may be a secret.
  if (!sign) throw badPath(word.slice(0, path.length + 1), path.length)
  return {
    path,
    append: sign.startsWith('+'),
    isYaml: sign.includes(':'),
    rest: word.slice(path.length + sign.length),
  }
}

export function parseFieldValue(word: string): FieldValue {
  const { path, append, isYaml, rest } = splitAssignment(word)
  return { path, ...(append && { append }), ...(isYaml ? { value: yamlValue(rest, path) } : { text: rest }) }
}

function yamlValue(text: string, path: string): Value {
  const [document, extra] = parseResources(`value:\n${text.replace(/^/gm, ' ')}\n`, `the value of ${path}`)
  if (!document || extra)
    throw new UserError({ where: path, what: 'its value is not one YAML document', hint: 'Correct it.' })
  return document.get(['value']) ?? null
}

/** A place in a document, with the schemas of what is there or below. */
export interface Target {
  resource: Resource
  path: Path
  schemasAt: (path: Path) => Schema[]
}

/** A field value whose expression has been worked out, to `result`. */
export type Given =
  | Exclude<FieldValue, { expr: string }>
  | { path: string; append?: boolean | undefined; result: Value }

export function valueFrom(given: Given, target: Target): Value {
  if (!given.append) return converted(given, target)
  const { resource, path, schemasAt } = target
  const old = resource.get(path) ?? null
  const type = fieldType(schemasAt(path))
  if (typeof old === 'string' || (old === null && type === 'string')) {
    const more = 'text' in given ? given.text : converted(given, target)
    if (!isCollection(more)) return `${old ?? ''}${more}`
  } else if (Array.isArray(old) || (old === null && (type ?? 'array') === 'array')) {
    const list = old ?? []
    const item = { ...target, path: [...path, list.length] }
    const holdsMaps = fieldType(schemasAt(item.path)) === 'object' || list.some(isMap)
    const isStructure = 'text' in given && holdsMaps && /^\s*[[{]/.test(given.text)
    return list.concat(isStructure ? yamlValue(given.text, given.path) : converted(given, item))
  }
  const hint = '+= adds items to a list, or text to a text. To set a key, write PATH.KEY=VALUE.'
  throw new UserError({ ...resource.at(path), what: `this cannot be appended to ${showPath(path)}`, hint })
}

function converted(given: Given, { resource, path, schemasAt }: Target): Value {
  const schemas = schemasAt(path)
  const type = fieldType(schemas)
  if ('value' in given) return given.value
  if ('text' in given) return typed(given.text, type, resource, path)
  if ('result' in given) {
    const { result } = given
    return type && result !== null && !isCollection(result)
      ? typed(String(result), type, resource, path)
      : result
  }
  const bytes = Buffer.from(given.bytes)
  if (schemas.some(({ format }) => format === 'byte')) return bytes.toString('base64')
  if (!isUtf8(bytes)) {
    const hint = "Put it in a Secret's data or a ConfigMap's binaryData."
    throw new UserError({
      ...resource.at(path),
      what: `${showPath(path)} takes text, and the file is not UTF-8`,
      hint,
    })
  }
  return (type ?? 'string') === 'string'
    ? bytes.toString()
    : typed(bytes.toString().trim(), type, resource, path)
}

function typed(text: string, type: FieldType | undefined, resource: Resource, path: Path): Value {
  if (hasVariable(text)) return text
  const value = resolvePlain(text)
  if (type === undefined) return keepsMeaning(text, value, resource.get(path) ?? null) ? value : text
  const verdict = typing(text, type, false)
  if (verdict === false) return text
  if (verdict === true && text !== '') return value
  const wants = verdict === true ? 'a value' : verdict.wants
  const hint =
    type === 'object' || type === 'array' ? 'Write PATH:=YAML to set a structure.' : 'Correct the value.'
  throw new UserError({ ...resource.at(path), what: `${showPath(path)} takes ${wants}`, hint })
}

/** In a field of unknown type: whether to take the text for the scalar that it would be unquoted. */
function keepsMeaning(text: string, value: Value, old: Value): boolean {
  if (typeof old === 'string') return false
  // 1.10 would come back as 1.1, which as a version is another.
  const readsBack = typeof value !== 'object' || value === null ? String(value) === text : false
  return (
    readsBack ||
    (typeof value === typeof old &&
      (typeof value === 'boolean' || (Number.isInteger(value) && !/[.e]/i.test(text))))
  )
}
