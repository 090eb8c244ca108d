import { byText } from '../../base/collections.ts'
import { integer } from './plain.ts'
import { escapeUnprintable } from './quote.ts'
import { isMap, type Value } from './values.ts'

/** JSON that a YAML parser reads to the same value, as the API server's does. Large integers stay exact. */
export function toJson(value: unknown, indent = 0): string {
  return escapeUnprintable(stringify(value, indent))
}

function stringify(value: unknown, indent: number): string {
  try {
    return JSON.stringify(value, null, indent)
  } catch {
    // JSON.stringify has no way to emit a bigint, so each travels as a string that no data can equal.
    const mark = crypto.randomUUID()
    const marked = (_: string, item: unknown): unknown => (typeof item === 'bigint' ? `${mark}${item}` : item)
    return JSON.stringify(value, marked, indent).replace(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1')
  }
}

/** `JSON.parse`, but integers beyond 2^53 stay exact. */
export function fromJson(text: string): Value {
  if (!/[:,[]\s*-?\d{16}/.test(text)) return JSON.parse(text) as Value
  const mark = crypto.randomUUID()
  const marked = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) =>
    /^-?\d{16,}$/.test(token) ? `"${mark}${token}"` : token,
  )
  return JSON.parse(marked, (_, item: unknown) =>
    typeof item === 'string' && item.startsWith(mark) ? integer(BigInt(item.slice(mark.length))) : item,
  ) as Value
}

/** The same text for equal values, whatever the order of their keys. */
export function fingerprint(value: Value): string {
  if (Array.isArray(value)) return `[${value.map(fingerprint).join(',')}]`
  if (!isMap(value)) return typeof value === 'string' ? JSON.stringify(value) : String(value)
  const entries = Object.entries(value).sort(([a], [b]) => byText(a, b))
  return `{${entries.map(([key, item]) => `${JSON.stringify(key)}:${fingerprint(item)}`).join(',')}}`
}
