import {
  type Value,
  type ValueMap,
  getIn,
  isCollection,
  isFilled,
  isMap,
  listIn,
} from '../../yaml/value/values.ts'
import { byText } from '../../base/collections.ts'
import { counted } from '../../base/words.ts'
import { resolvePlain } from '../../yaml/value/plain.ts'
import { toJson } from '../../yaml/value/json.ts'

// kubectl's JSONPath templates. They are older than RFC 9535, and differ from it in most of their syntax.

type Picker = (values: Value[]) => Value[]
type Part = { text: string } | { pick: Picker } | { range: Picker; body: Part[] }

/** The template does not parse, or does not fit the objects. The message quotes none of their values. */
export class JsonPathError extends Error {}

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'`
const ACTION = new RegExp(String.raw`\{((?:${QUOTED}|[^{}"'])*)\}|[^{]+|\{`, 'g')
const KEY = String.raw`(?:\\.|[^\s.,[\]$@{}\\])`
const STEP = new RegExp(
  String.raw`\s+|[@$]|(\.\.)(${KEY}*)|\.(${KEY}*)|\[\?\(((?:${QUOTED}|[^"')])*)\)\]|\[((?:${QUOTED}|[^\]"'])*)\]|(${QUOTED}|-?\d[\d.]*|true|false)`,
  'y',
)
const ESCAPES: Record<string, string> = { n: '\n', t: '\t', r: '\r' }

const unquote = (text: string): string =>
  text
    .slice(1, -1)
    .replace(/\\(?:u([\da-f]{4})|(.))/gi, (_, code: string | undefined, char: string) =>
      code ? String.fromCharCode(parseInt(code, 16)) : (ESCAPES[char] ?? char),
    )

/** Go has no order for a map's keys, and prints them sorted. */
const sortedEntries = (map: ValueMap): [string, Value][] =>
  Object.entries(map).sort(([a], [b]) => byText(a, b))
const childrenOf = (value: Value): Value[] =>
  isMap(value) ? sortedEntries(value).map(([, item]) => item) : listIn(value)
const withDescendants = (value: Value): Value[] =>
  isFilled(value) ? [value, ...childrenOf(value).flatMap(withDescendants)] : []
const each =
  (pick: (value: Value) => Value[]): Picker =>
  (values) =>
    values.flatMap(pick)

function field(word: string): Picker {
  const key = word.replace(/\\(.)/g, '$1')
  return each((value) =>
    word === '*'
      ? childrenOf(value)
      : word === ''
        ? [value]
        : [getIn(value, [key])].filter((item) => item !== undefined),
  )
}

function itemsOf(value: Value): Value[] {
  if (value !== null && !Array.isArray(value))
    throw new JsonPathError('its brackets meet a value that is no list')
  return value ?? []
}

function brackets(inside: string): Picker {
  const picks = (inside.match(new RegExp(`(?:${QUOTED}|[^,])+`, 'g')) ?? ['?']).map((part): Picker => {
    const word = part.trim()
    if (/^'.*'$/.test(word)) {
      const [whole, dotted] = [
        field(word.slice(1, -1)),
        parseSteps(`.${word.slice(1, -1).replace(/[\s$@,]/g, '\\$&')}`),
      ]
      return each((value) => (whole([value]).length > 0 ? whole : dotted)([value]))
    }
    const [slice, from = '', to, step = ''] =
      /^(-?\d*)(?::(-?\d*)(?::(\d*))?)?$/.exec(word === '*' ? ':' : word) ?? []
    if (!slice || step === '0') throw new JsonPathError(`[${word}] is no index, slice or 'key'`)
    return each((value) => {
      const items = itemsOf(value)
      if (to !== undefined)
        return items
          .slice(Number(from), to ? Number(to) : undefined)
          .filter((_, at) => at % Number(step || 1) === 0)
      const item = items.at(Number(from))
      if (item === undefined && value !== null)
        throw new JsonPathError(`a list of ${counted(items.length, 'item')} has no [${from}]`)
      return item === undefined ? [] : [item]
    })
  })
  return (values) => picks.flatMap((pick) => pick(values))
}

const COMPARISONS = new Map<string, (a: Ordered, b: Ordered) => boolean>([
  ['==', (a, b) => a === b],
  ['!=', (a, b) => a !== b],
  ['<', (a, b) => a < b],
  ['<=', (a, b) => a <= b],
  ['>', (a, b) => a > b],
  ['>=', (a, b) => a >= b],
])

type Ordered = string | number

function filter(condition: string): Picker {
  const [, leftText = condition, sign, rightText = ''] = /^([^!<>=]+)([!<>=]+)(.+)$/.exec(condition) ?? []
  const [left, right, compare] = [parseSteps(leftText), parseSteps(rightText), COMPARISONS.get(sign ?? '==')]
  if (!compare) throw new JsonPathError(`a filter has no ${sign}`)
  const holds = (item: Value): boolean => {
    const [[a, more], [b]] = [left([item]), right([item])]
    if (sign === undefined || a === undefined || b === undefined) return sign === undefined && a !== undefined
    if (more !== undefined) throw new JsonPathError('a filter can compare only one value at a time')
    if (/[<>]/.test(sign) && typeof a !== typeof b)
      throw new JsonPathError('a filter compares values of different types')
    return compare(a as Ordered, b as Ordered)
  }
  return each((value) => itemsOf(value).filter(holds))
}

/** One path, without its braces. */
export function parseSteps(text: string): Picker {
  const picks: Picker[] = []
  for (let at = 0; at < text.length;) {
    STEP.lastIndex = at
    const [step, descent, below, key, condition, inside, literal] = STEP.exec(text) ?? []
    if (!step) throw new JsonPathError(`unexpected ${JSON.stringify(text.slice(at, at + 10))}`)
    at += step.length
    if (descent) picks.push(each(withDescendants), field(below ?? ''))
    if (key !== undefined) picks.push(field(key))
    if (condition !== undefined) picks.push(filter(condition))
    if (inside !== undefined) picks.push(brackets(inside))
    if (literal) picks.push(each(() => [/^["']/.test(literal) ? unquote(literal) : resolvePlain(literal)]))
  }
  return (values) => picks.reduce((found, pick) => pick(found), values)
}

/** As Go writes JSON. */
function printed(value: Value): string {
  if (!isCollection(value)) return String(value)
  const json = (item: Value): string => {
    if (Array.isArray(item)) return `[${item.map(json).join()}]`
    if (isMap(item))
      return `{${sortedEntries(item)
        .map(([key, inner]) => `${json(key)}:${json(inner)}`)
        .join()}}`
    return toJson(item).replace(/[<>&]/g, (char) => `\\u00${char.charCodeAt(0).toString(16)}`)
  }
  return json(value)
}

/** As Go's `%v` writes a value, for a column. */
export function inGoStyle(value: Value): string {
  if (Array.isArray(value)) return `[${value.map(inGoStyle).join(' ')}]`
  if (!isMap(value)) return String(value ?? '<nil>')
  return `map[${sortedEntries(value)
    .map(([key, item]) => `${key}:${inGoStyle(item)}`)
    .join(' ')}]`
}

export function parseTemplate(template: string): (root: Value) => string {
  const open: Part[][] = [[]]
  for (const [text, action] of template.matchAll(ACTION)) {
    if (text === '{') throw new JsonPathError('a brace or a quote is not closed')
    const [, range] = /^\s*range\b(.*)/s.exec(action ?? '') ?? []
    const parts = open.at(-1) ?? []
    if (action === undefined) parts.push({ text })
    else if (range !== undefined) parts.push({ range: parseSteps(range), body: (open[open.length] = []) })
    else if (action.trim() !== 'end') parts.push({ pick: parseSteps(action) })
    else if (open.pop() && open.length === 0) throw new JsonPathError('an {end} has no {range}')
  }
  const render = (parts: readonly Part[], value: Value): string =>
    parts
      .map((part) => {
        if ('text' in part) return part.text
        return 'pick' in part
          ? part.pick([value]).map(printed).join(' ')
          : part
              .range([value])
              .map((item) => render(part.body, item))
              .join('')
      })
      .join('')
  return (root) => render(open[0] ?? [], root)
}
