// Judges a value of a built-in type as the API server does: first whether it decodes, then by the type's rules.
import { isSlipFor } from '../../base/words.ts'
import { oneOf, required, shown } from '../rules/checks.ts'
import type { Field } from '../rules/field.ts'
import { NOT_REQUIRED, RULES } from '../rules/index.ts'
import { builtInType, fieldSchema, type Schema } from '../schema/schema.ts'
import { isBase64, isDateTime } from '../syntax/formats.ts'
import { quantityIn } from '../syntax/quantity.ts'
import { showPath } from '../../yaml/tree/path-syntax.ts'
import { toJson } from '../../yaml/value/json.ts'
import { isMap, type Value } from '../../yaml/value/values.ts'
import { checkWidth, hasType, rejectKey } from './shape.ts'

const SCHEMA = 'apiextensions.v1.JSONSchemaProps'

interface Walk {
  /** False where the server only decodes, as in a status, which it then drops. */
  rules: boolean
  /** True inside the parts of a definition that decode themselves, and drop unknown fields in silence. */
  lax: boolean
  /** True for a release that may have fields which the table lacks. */
  isNewer: boolean
  /** The schema of the nearest map above. */
  outer?: Schema | undefined
}

const typed = (name: string): Schema => ({ ...builtInType(name), $ref: name })

/** `type` is a name in the generated table. */
export function checkBuiltIn(field: Field, type: string, isNewer = false): void {
  walk(field, typed(type), { rules: true, lax: false, isNewer })
}

function walk(field: Field, schema: Schema, state: Walk): void {
  const { value = null } = field
  if (value === null) {
    // A null in a list is an item with nothing set.
    if (typeof field.step === 'number' && schema.properties) walkFields(field.holding({}), schema, state)
    return
  }
  if (schema.$ref?.startsWith(`${SCHEMA}Or`)) {
    if (isMap(value) || (schema.$ref.endsWith('Bool') && typeof value !== 'boolean'))
      walk(field, typed(SCHEMA), { ...state, lax: true })
    return
  }
  if (!hasType(field, schema.type ?? schema.format)) return
  if (schema.properties) return walkFields(field, schema, state)
  for (const inner of [...field.items(), ...field.entries()]) {
    const innerSchema = fieldSchema(schema, inner.step)
    if (innerSchema) walk(inner, innerSchema, state)
  }
  checkFormat(field, schema)
  if (!state.rules) return
  if (schema.enum) oneOf(...(schema.enum as Value[]).filter(Boolean))(field)
  if (schema['x-kubernetes-list-map-keys']) warnOfTwins(field, schema['x-kubernetes-list-map-keys'])
}

function walkFields(field: Field, schema: Schema, state: Walk): void {
  const { properties = {}, $ref: type = '' } = schema
  for (const entry of field.entries()) {
    const inner = fieldSchema(schema, entry.step)
    const rules = state.rules && entry.step !== 'status'
    if (inner) walk(entry, inner, { ...state, rules, outer: schema })
    else if (state.isNewer && !isKnownName(String(entry.step), field, schema, state)) {
      entry.fail('kq does not know this field, which may be new', 'unknown-field', 'unchecked')
    } else {
      rejectKey(entry, Object.keys(properties), {
        elsewhere: (key) => placeFor(key, field, schema, state.outer),
        severity: state.lax ? 'warning' : 'error',
      })
    }
  }
  if (!state.rules) return
  for (const key of schema.required ?? []) if (!NOT_REQUIRED[type]?.includes(key)) required(field.at(key))
  for (const [key, checks] of Object.entries(RULES[type] ?? {}))
    for (const check of [checks].flat()) check(key === '$' ? field : field.at(key))
}

function isKnownName(key: string, field: Field, schema: Schema, { outer }: Walk): boolean {
  return (
    Object.keys(schema.properties ?? {}).some((name) => isSlipFor(key, name)) ||
    placeFor(key, field, schema, outer) !== undefined
  )
}

/** Where a key would be right that is one level off, as after a slip in indentation. */
function placeFor(key: string, field: Field, schema: Schema, outer: Schema | undefined): string | undefined {
  const has = (one: Schema | undefined): boolean => Object.hasOwn(one?.properties ?? {}, key)
  const below = Object.keys(schema.properties ?? {}).filter((name) => {
    const inner = name === 'status' ? undefined : fieldSchema(schema, name)
    return has(inner) || (field.at(name).isSet && has(fieldSchema(inner, 0)))
  })
  const [only, another] = below.length > 1 ? below.filter((name) => field.at(name).isSet) : below
  if (only && !another) return `under ${only}`
  if (!has(outer)) return undefined
  const name = field.path.findLast((step) => typeof step === 'string') ?? ''
  return `beside ${showPath([name])}`
}

function checkFormat(field: Field, { type, format }: Schema): void {
  if (type === 'integer' || format === 'int-or-string') checkWidth(field, type ? format : 'int32')
  if (format === 'byte' && !isBase64(field.text)) {
    const cure = field.parent?.step === 'data' ? '; encode it, or move it to stringData' : ''
    field.fail(`is not base64${cure}`)
    field.settle()
  }
  if (format === 'date-time' && !isDateTime(field.text))
    field.fail('is not a time such as 2025-01-31T12:00:00Z')
  if (format === 'quantity' && !quantityIn(field.value))
    field.fail(`${shown(field.value)} is not a quantity such as 500m, 2 or 128Mi`, 'invalid-quantity')
}

/** The lists in which a create lets two items have one key. In the others, that breaks a rule. */
const TWINS_TOLERATED = new Set(['env', 'ports', 'imagePullSecrets', 'hostAliases', 'secrets'])

function warnOfTwins(list: Field, keys: string[]): void {
  if (!TWINS_TOLERATED.has(String(list.step)) || keys.includes('port')) return
  const seen = new Set<string>()
  for (const item of list.items()) {
    const identity = toJson(keys.map((key) => item.at(key).value ?? (key === 'protocol' ? 'TCP' : null)))
    const first = item.at(keys[0] ?? '')
    if (seen.has(identity) && first.isSet)
      first.fail(
        `${shown(first.value)} is used twice, which server-side apply refuses`,
        'duplicate-item',
        'warning',
      )
    seen.add(identity)
  }
}
