// The makings of a table's cells, in the API server's own notation.
import { byText } from '../base/collections.ts'
import { selectorOf, type Requirement } from '../kube/syntax/selector.ts'
import { getIn, isCollection, listIn, mapIn, type Primitive, type Value } from '../yaml/value/values.ts'

export type Cell = (object: Value) => Primitive

/** By their headings, in order. A heading that ends in `+` is for `-o wide`. */
export type Columns = Record<string, Cell>

export const NONE = '<none>'

const at = (object: Value, path: string): Value | undefined => getIn(object, path.split('.'))
export const itemsAt = (object: Value, path: string): Value[] => listIn(at(object, path))

export function textAt(object: Value, path: string): string {
  const value = at(object, path) ?? ''
  return isCollection(value) ? '' : String(value)
}

export const field =
  (path: string, otherwise: Primitive = ''): Cell =>
  (object) => {
    const value = at(object, path) ?? ''
    return value === '' || isCollection(value) ? otherwise : value
  }

/** The number of items or keys in all of these. */
export const size =
  (...paths: string[]): Cell =>
  (object) =>
    paths.reduce(
      (sum, path) => sum + itemsAt(object, path).length + Object.keys(mapIn(at(object, path))).length,
      0,
    )

/** A list of scalars, or with `key` one field of each item. */
export const joined =
  (path: string, key?: string, otherwise = ''): Cell =>
  (object) =>
    itemsAt(object, path)
      .map((item) => textAt(key ? item : { item }, key ?? 'item'))
      .join(',') || otherwise

export const slashed =
  (...cells: Cell[]): Cell =>
  (object) =>
    cells.map((cell) => String(cell(object))).join('/')

/** The first three, and how many more there are. */
export function firstFew(items: string[], otherwise: string): string {
  return items.slice(0, 3).join(',') + (items.length > 3 ? ` + ${items.length - 3} more...` : '') || otherwise
}

export function showSelector(selector: Value | undefined, otherwise = NONE): string {
  const all = selectorOf(selector)
  const isPair = (index: number): boolean => index < all.length - listIn(selector, 'matchExpressions').length
  const show = ({ key, operator, values }: Requirement, index: number): string => {
    if (isPair(index)) return `${key}=${values.join()}`
    if (operator === 'Exists' || operator === 'DoesNotExist') return operator === 'Exists' ? key : `!${key}`
    return `${key} ${operator.toLowerCase()} (${values.toSorted().join()})`
  }
  const terms = all
    .map((term, index) => [term.key, show(term, index)] as const)
    .sort(([a], [b]) => byText(a, b))
  return terms.map(([, text]) => text).join(',') || otherwise
}

export const selector =
  (path: string): Cell =>
  (object) =>
    showSelector(at(object, path))

const UNITS = { s: 1, m: 60, h: 3600, d: 86_400, y: 31_536_000 }
type Unit = keyof typeof UNITS
/** Below so many seconds, a span is told in these units. */
const SPANS: [number, Unit, Unit?][] = [
  [2 * UNITS.m, 's'],
  [10 * UNITS.m, 'm', 's'],
  [3 * UNITS.h, 'm'],
  [8 * UNITS.h, 'h', 'm'],
  [2 * UNITS.d, 'h'],
  [8 * UNITS.d, 'd', 'h'],
  [2 * UNITS.y, 'd'],
  [8 * UNITS.y, 'y', 'd'],
]

/** The time from one timestamp to another, or to now: `45s`, `5m30s`, `3d`. */
export function span(from: string, to = ''): string {
  const seconds = Math.trunc(((to ? Date.parse(to) : Date.now()) - Date.parse(from)) / 1000)
  if (!(seconds >= -1)) return from ? '<invalid>' : '<unknown>'
  const [, large = 'y', small] = SPANS.find(([limit]) => seconds < limit) ?? []
  const rest = small ? Math.floor((seconds % UNITS[large]) / UNITS[small]) : 0
  return `${Math.floor(Math.max(seconds, 0) / UNITS[large])}${large}${rest > 0 ? `${rest}${small}` : ''}`
}

export const Name = field('metadata.name')
export const Age: Cell = (object) => span(textAt(object, 'metadata.creationTimestamp'))
