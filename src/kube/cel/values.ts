// From kq's values to CEL's, and back.
import { Optional } from '@marcbachmann/cel-js'
import { integer } from '../../yaml/value/plain.ts'
import { isMap, type Value } from '../../yaml/value/values.ts'

/** To Kubernetes a null is no value, so it is left out. */
export function celValueOf(value: Value): unknown {
  if (typeof value === 'number') return Number.isInteger(value) ? BigInt(value) : value
  if (Array.isArray(value)) return value.map(celValueOf)
  if (!isMap(value)) return value
  return new Map(
    Object.entries(value).flatMap(([key, item]) => (item === null ? [] : [[key, celValueOf(item)] as const])),
  )
}

/** Of a map, or of a list with its indices. */
export function pairsOf(collection: object): [unknown, unknown][] {
  if (Array.isArray(collection) || collection instanceof Set)
    return [...collection].map((item, index) => [BigInt(index), item])
  return collection instanceof Map ? [...collection] : Object.entries(collection)
}

/** A quantity, a time and the like become their text, and bytes their base64. */
export function valueOfCel(value: unknown): Value {
  if (typeof value === 'bigint') return integer(value)
  if (typeof value !== 'object' || value === null) return (value ?? null) as Value
  if (value instanceof Optional) return value.hasValue() ? valueOfCel(value.value()) : null
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64')
  if (value instanceof Date) return value.toISOString().replace('.000Z', 'Z')
  if (Array.isArray(value) || value instanceof Set) return [...value].map(valueOfCel)
  if (value instanceof Map || [Object.prototype, null].includes(Object.getPrototypeOf(value)))
    return Object.fromEntries(pairsOf(value).map(([key, item]) => [String(key), valueOfCel(item)]))
  return (value as { toString: () => string }).toString()
}
