// Label selectors, as typed after -l and as written in objects.
import { UserError } from '../../base/errors.ts'
import { getIn, isCollection, isMap, listIn, mapIn, textIn, type Value } from '../../yaml/value/values.ts'
import { keyFault } from './names.ts'

export interface Requirement {
  key: string
  operator: 'In' | 'NotIn' | 'Exists' | 'DoesNotExist' | 'Gt' | 'Lt'
  values: string[]
}

/** Every requirement must hold, so an empty selector matches everything. */
export type Selector = Requirement[]

const TERM =
  /\s*(?:!\s*([^\s=!<>(),]+)|([^\s=!<>(),]+)(?:\s*(==?|!=|[<>])([^,]*)|\s+(in|notin)\s*\(([^()]*)\))?)\s*/y
const OPERATORS: Record<string, Requirement['operator']> = {
  '=': 'In',
  '==': 'In',
  in: 'In',
  '!=': 'NotIn',
  notin: 'NotIn',
  '>': 'Gt',
  '<': 'Lt',
}

/** With `anyValue`, for annotations, a value need not be one that a label could have. */
export function parseSelector(text: string, { anyValue = false } = {}): Selector {
  const fail = (offset: number, what: string): UserError =>
    new UserError({
      where: `selector ${JSON.stringify(text)}`,
      what: `${what} at column ${offset + 1}`,
      hint: "Selectors look like app=web, env!=test, 'tier in (front,back)', canary or '!canary', joined by commas.",
    })
  const selector: Selector = []
  for (let at = 0; ; at++) {
    TERM.lastIndex = at
    const term = TERM.exec(text)
    if (!term) throw fail(at, 'a key is missing')
    const [, absent, present, sign, value, word, list] = term
    const key = absent ?? present ?? ''
    if (keyFault(anyValue ? key.toLowerCase() : key)) throw fail(text.indexOf(key, at), 'an invalid key')
    const values = (list?.split(',') ?? (value === undefined ? [] : [value])).map((item) => item.trim())
    const operator = OPERATORS[sign ?? word ?? ''] ?? (absent ? 'DoesNotExist' : 'Exists')
    const valid = operator === 'Gt' || operator === 'Lt' ? /^-?\d+$/ : anyValue ? /^/ : /^[-\w.]*$/
    const invalid = values.find((item) => !valid.test(item))
    if (invalid !== undefined) throw fail(text.indexOf(invalid, at + key.length), 'an invalid value')
    selector.push({ key, operator, values })
    at = TERM.lastIndex
    if (at === text.length) return selector
    if (text[at] !== ',') throw fail(at, `unexpected ${JSON.stringify(text[at])}`)
  }
}

const asText = (value: Value | undefined): string | undefined =>
  value === undefined || isCollection(value) ? undefined : String(value ?? '')

/** Whether a selector in an object has `matchLabels` and `matchExpressions`, rather than being a map of labels. */
function isSetBased(value: Value | undefined): boolean {
  return isMap(value) && (isMap(value['matchLabels']) || Array.isArray(value['matchExpressions']))
}

export function selectorOf(value: Value | undefined): Selector {
  const labels = Object.entries(isSetBased(value) ? mapIn(value, 'matchLabels') : mapIn(value))
  return [
    ...labels.map(([key, item]): Requirement => ({ key, operator: 'In', values: [asText(item) ?? ''] })),
    ...listIn(value, 'matchExpressions').map((expression) => ({
      key: textIn(expression, 'key') ?? '',
      operator: (textIn(expression, 'operator') ?? 'Exists') as Requirement['operator'],
      values: listIn(expression, 'values').flatMap((item) => asText(item) ?? []),
    })),
  ]
}

export function selects(selector: Selector, labels: Value | undefined): boolean {
  return selector.every(({ key, operator, values }) => {
    const value = asText(getIn(labels, [key]))
    if (value === undefined) return operator === 'NotIn' || operator === 'DoesNotExist'
    if (operator === 'In' || operator === 'NotIn') return values.includes(value) === (operator === 'In')
    if (operator === 'Gt') return Number(value) > Number(values[0])
    if (operator === 'Lt') return Number(value) < Number(values[0])
    return operator === 'Exists'
  })
}
