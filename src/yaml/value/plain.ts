// What an unquoted scalar means to kubectl, which follows neither YAML 1.1 nor 1.2.
import type { Primitive } from './values.ts'

const WORDS = new Map<string, boolean | null>([
  ...'y Y yes Yes YES on On ON true True TRUE'.split(' ').map((word) => [word, true] as const),
  ...'n N no No NO off Off OFF false False FALSE'.split(' ').map((word) => [word, false] as const),
  ...['', '~', 'null', 'Null', 'NULL'].map((word) => [word, null] as const),
])
const INTEGER = /^([-+]?)(0[xX][\da-fA-F]+|0[oO][0-7]+|0[bB][01]+|0[0-7]*|[1-9]\d*)$/
const FLOAT = /^[-+]?(\.\d+|\d+(\.\d*)?)([eE][-+]?\d+)?$/

/** Infinity and not-a-number, which JSON and so Kubernetes cannot hold. */
export const NOT_FINITE = /^([-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))$/

export function resolvePlain(text: string): Primitive {
  const first = text.charCodeAt(0)
  if (first >= 0x2b && first <= 0x39) return resolveNumber(text) ?? text
  const word = text.length > 5 ? undefined : WORDS.get(text)
  return word === undefined ? text : word
}

function resolveNumber(text: string): number | bigint | undefined {
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text)
  const digits = text.startsWith('.') ? text.replace(/(?<=\d)_(?=\d)/g, '') : text.replaceAll('_', '')
  const [, sign, body] = INTEGER.exec(digits) ?? []
  if (body !== undefined) {
    const size = BigInt(/^0\d/.test(body) ? `0o${body}` : body)
    const fits = sign === '' ? size < 2n ** 64n : size < 2n ** 63n + (sign === '-' ? 1n : 0n)
    if (fits) return integer(sign === '-' ? -size : size)
  }
  const float = FLOAT.test(digits) ? Number(digits) : NaN
  return Number.isFinite(float) ? float : undefined
}

/** Exact within 64 signed bits and rounded beyond, as the API server holds it. */
export function integer(value: bigint): number | bigint {
  const near = Number(value)
  return Number.isSafeInteger(near) || BigInt.asIntN(64, value) !== value ? near : value
}

/** The JSON key that a scalar becomes: `on` is "true" and `0644` is "420". A null cannot be a key. */
export function keyName(value: Primitive): string | undefined {
  if (value === null) return undefined
  if (typeof value !== 'number' || Number.isInteger(value)) return String(value)
  // kubectl prints a fractional key with the precision of a 32-bit float.
  for (let digits = 1; ; digits++) {
    const short = Number(value.toPrecision(digits))
    if (Math.fround(short) === Math.fround(value)) return String(short)
  }
}

const TYPED_ELSEWHERE = [
  NOT_FINITE,
  /^[-+]?[\d_]*(\.[\d_]*)?([eE][-+]?\d+)?$/,
  /^[-+]?0[xXoObB][-+]?[\da-fA-F_]+$/,
  /^[-+]?\d[\d_]*(:[0-5]?\d)+(\.[\d_]*)?$/,
  /^\d{4}-\d\d?-\d\d?($|[Tt\s])/,
  /^(=|<<)$/,
]

/** Whether kubectl, YAML 1.1 or YAML 1.2 would take this text, unquoted, for something else. */
export function wouldRetype(text: string): boolean {
  return resolvePlain(text) !== text || TYPED_ELSEWHERE.some((pattern) => pattern.test(text))
}
