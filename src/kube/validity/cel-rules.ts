// Runs the CEL rules of a definition, as the server does when it creates an object.
import { LITERAL } from '../cel/calls.ts'
import { type Environment, EvaluationError, Optional } from '@marcbachmann/cel-js'
import { byText, remember } from '../../base/collections.ts'
import { Unreadable } from '../cel/function.ts'
import { kubernetesEnvironment } from '../cel/library.ts'
import type { Field } from '../rules/field.ts'
import { innerSchema } from '../schema/structural.ts'
import { fingerprint } from '../../yaml/value/json.ts'
import { getIn, isCollection, listIn, textIn, type Value } from '../../yaml/value/values.ts'
import type { RuleSite } from './custom.ts'
import { withGoCalls } from '../cel/calls.ts'

type Program = (variables: Record<string, unknown>) => unknown

const RESERVED = new Set(
  'true false null in as break const continue else for function if import let loop package namespace return var void while'.split(
    ' ',
  ),
)
const ESCAPES: Record<string, string> = { __: 'underscores', '.': 'dot', '-': 'dash', '/': 'slash' }

let environment: Environment | undefined
const programs = new Map<string, Program>()

function programOf(source: string): Program {
  return remember(programs, source, () => {
    environment ??= kubernetesEnvironment()
    return environment.parse(withGoCalls(source))
  })
}

function escaped(key: string): string {
  return RESERVED.has(key) ? `__${key}__` : key.replace(/__|[-./]/g, (part) => `__${ESCAPES[part]}__`)
}

function textValue(text: string, format: string | undefined): unknown {
  if (format === 'byte') return new Uint8Array(Buffer.from(text, 'base64'))
  if (format === 'date' || format === 'date-time') return new Date(text)
  return format === 'duration' ? programOf('duration(self)')({ self: text }) : text
}

/** A value with the types that its schema gives it. With `unordered`, lists that are sets or maps compare in any order. */
function celValue(value: Value, schema: Value | undefined, unordered: boolean): unknown {
  if (typeof value === 'string') return textValue(value, textIn(schema, 'format'))
  if (typeof value === 'number')
    return Number.isInteger(value) && textIn(schema, 'type') !== 'number' ? BigInt(value) : value
  if (!isCollection(value)) return value
  if (Array.isArray(value)) {
    const type = unordered ? textIn(schema, 'x-kubernetes-list-type') : undefined
    const isKeyed = type === 'set' || type === 'map'
    const ordered = isKeyed ? value.toSorted((a, b) => byText(fingerprint(a), fingerprint(b))) : value
    const items = ordered.map((item) => celValue(item, innerSchema(schema, 0), unordered))
    return type === 'set' && !value.some(isCollection) ? new Set(items) : items
  }
  const map = new Map<string, unknown>()
  for (const [key, item] of Object.entries(value)) {
    const isProperty = getIn(schema, ['properties', key]) !== undefined
    if (isProperty && item === null) continue
    const converted = celValue(item, innerSchema(schema, key), unordered)
    map.set(isProperty ? escaped(key) : key, converted)
    if (RESERVED.has(key)) map.set(key, converted)
  }
  return map
}

function attempt(source: string, self: () => unknown): unknown {
  try {
    return programOf(source)({ self: self(), oldSelf: Optional.none() })
  } catch (error) {
    return error
  }
}

/** The field that a rule's `fieldPath`, such as `.ports['a.b']`, points to. */
function blamed(field: Field, path = ''): Field {
  const steps = [...path.matchAll(/\.([^.[]+)|\['([^']*)'\]/g)]
  return field.at(...steps.map(([, plain, quoted]) => plain ?? quoted ?? ''))
}

export function checkRules({ field, schema }: RuleSite): void {
  const values = new Map<boolean, unknown>()
  const run = (source: string, unordered = false): unknown =>
    attempt(source, () => remember(values, unordered, () => celValue(field.value ?? null, schema, unordered)))
  for (const entry of listIn(schema, 'x-kubernetes-validations')) {
    const rule = textIn(entry, 'rule') ?? ''
    // A rule about a change has nothing to say of a new object.
    const isAboutChange = /(?<![.\w])oldSelf\b/.test(rule.replace(LITERAL, ''))
    if (isAboutChange && getIn(entry, ['optionalOldSelf']) !== true) continue
    const result = run(rule)
    if (result === true || (result === false && run(rule, true) === true)) continue
    const written = `the rule ${rule.trim().replace(/\s*\n\s*/g, ' ')}`
    if (result === false) {
      const expression = textIn(entry, 'messageExpression')
      const made = expression && run(expression)
      const message = (typeof made === 'string' && made.trim()) || textIn(entry, 'message')?.trim()
      blamed(field, textIn(entry, 'fieldPath')).fail(message || `breaks ${written}`, 'cel-rule')
    } else if (result instanceof EvaluationError && result.code === 'no_such_key') {
      field.fail(`${written} reads a field that is not set`, 'cel-error')
    } else if (result instanceof Unreadable) field.fail(`${written} meets ${result.message}`, 'cel-error')
    else field.fail(`kq cannot run ${written}`, 'cel-unsupported', 'unchecked')
  }
}
