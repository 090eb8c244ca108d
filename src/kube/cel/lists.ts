// The functions on lists, sets and optional values that Kubernetes adds to CEL, and those that its macros are rewritten to.
import { Optional } from '@marcbachmann/cel-js'
import { type Functions, type Ordered, compare, must } from './function.ts'
import { type Value, isCollection, isFilled } from '../../yaml/value/values.ts'
import { fingerprint } from '../../yaml/value/json.ts'
import { groupBy } from '../../base/collections.ts'
import { pairsOf, valueOfCel } from './values.ts'

const keyOf = (item: unknown): string => fingerprint(valueOfCel(item))
const within = (part: unknown[], whole: unknown[]): boolean => {
  const keys = new Set([...whole].map(keyOf))
  return [...part].every((item) => keys.has(keyOf(item)))
}
const sortedBy = <T>(list: T[], key: (item: T) => Ordered): T[] =>
  [...list].sort((a, b) => Number(compare(key(a), key(b))))
const isZero = (value: Value): boolean => (isCollection(value) ? !isFilled(value) : !value)

export const LISTS: Functions = {
  'list.isSorted(): bool': (list: Ordered[]) => list.every((item, at) => (list[at - 1] ?? item) <= item),
  'list.min(): dyn': (list: Ordered[]) => list.reduce((a, b) => (b < a ? b : a)),
  'list.max(): dyn': (list: Ordered[]) => list.reduce((a, b) => (b > a ? b : a)),
  'list.sum(): dyn': ([first = 0n, ...rest]: bigint[]) =>
    rest.reduce((a, b) => a + b, must(typeof first === 'object' ? undefined : first)),
  'list.indexOfInGo(dyn): int': (list: unknown[], item: unknown) =>
    BigInt(list.map(keyOf).indexOf(keyOf(item))),
  'list.lastIndexOfInGo(dyn): int': (list: unknown[], item: unknown) =>
    BigInt(list.map(keyOf).lastIndexOf(keyOf(item))),
  'list.sort(): list': (list: Ordered[]) => sortedBy(list, (item) => item),
  'list.distinct(): list': (list: unknown[]) => [...groupBy(list, keyOf).values()].map(([first]) => first),
  'list.reverse(): list': (list: unknown[]) => list.toReversed(),
  'list.flatten(): list': (list: unknown[]) => list.flat(),
  'list.flatten(int): list': (list: unknown[], depth: bigint) => list.flat(Number(depth)),
  'list.slice(int, int): list': (list: unknown[], from: bigint, to: bigint) =>
    must(from >= 0 && from <= to && to <= list.length ? list : undefined).slice(Number(from), Number(to)),
  'list.first(): optional<dyn>': ([first]: unknown[]) => Optional.of(first),
  'list.last(): optional<dyn>': (list: unknown[]) => Optional.of(list.at(-1)),
  'lists_rangeInGo(int): list<int>': (count: bigint) =>
    Array.from({ length: Number(must(count < 1e6 ? count : undefined)) }, (_, at) => BigInt(at)),
  'optional_ofNonZeroValueInGo(dyn): optional<dyn>': (value: unknown) =>
    isZero(valueOfCel(value)) ? Optional.none() : Optional.of(value),
  'Sets.contains(list, list): bool': (_: unknown, a: unknown[], b: unknown[]) => within(b, a),
  'Sets.equivalent(list, list): bool': (_: unknown, a: unknown[], b: unknown[]) =>
    within(a, b) && within(b, a),
  'Sets.intersects(list, list): bool': (_: unknown, a: unknown[], b: unknown[]) =>
    [...a].some((item) => within([item], b)),

  'list.pairsInGo(): list<list<dyn>>': pairsOf,
  'map.pairsInGo(): list<list<dyn>>': pairsOf,
  'list.mapInGo(): map': (pairs: [unknown, unknown][]) => new Map(pairs),
  'list.mergedInGo(): map': (maps: object[]) => new Map(maps.flatMap(pairsOf)),
  'list.sortedInGo(): list': (pairs: [Ordered, unknown][]) =>
    sortedBy(pairs, ([key]) => key).map(([, item]) => item),
  'optional.listInGo(): list': (optional: Optional) => (optional.hasValue() ? [optional.value()] : []),
  'list.flatInGo(): optional<dyn>': ([first]: Optional[]) => first ?? Optional.none(),
}
