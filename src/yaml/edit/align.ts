import { groupBy } from '../../base/collections.ts'
import { fingerprint } from '../value/json.ts'
import { textIn, type Value } from '../value/values.ts'

/** An index in the old list, and the index in the new one that it becomes. */
export type Pairing = [from: number, to: number]

interface Numbered {
  index: number
  value: Value
}

const byName = (value: Value): string | undefined => textIn(value, 'name')
const unnamed = (value: Value): string | undefined => (byName(value) === undefined ? '' : undefined)

/**
 * Which old items live on as which new ones, in order, so that they keep their text and comments. Equal
 * items pair first, then those of one name, then the rest by position.
 */
export function align(before: Value[], after: Value[]): Pairing[] {
  const number = (values: Value[]): Numbered[] => values.map((value, index) => ({ index, value }))
  return pair(number(before), number(after), [fingerprint, byName, unnamed, () => ''])
}

function pair(
  before: Numbered[],
  after: Numbered[],
  keys: ((value: Value) => string | undefined)[],
): Pairing[] {
  const [keyOf, ...weaker] = keys
  if (!keyOf || before.length === 0 || after.length === 0) return []
  const waiting = groupBy([...after.entries()].reverse(), ([, { value }]) => keyOf(value))
  waiting.delete(undefined)
  const runs: Pairing[][] = []
  let [from, to] = [0, 0]
  for (const [at, old] of before.entries()) {
    const candidates = waiting.get(keyOf(old.value))
    let match = candidates?.pop()
    while (match && match[0] < to) match = candidates?.pop()
    if (!match) continue
    runs.push(pair(before.slice(from, at), after.slice(to, match[0]), weaker), [[old.index, match[1].index]])
    from = at + 1
    to = match[0] + 1
  }
  runs.push(pair(before.slice(from), after.slice(to), weaker))
  return runs.flat()
}
