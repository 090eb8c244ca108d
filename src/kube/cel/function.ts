/** By their signatures in CEL. */
export type Functions = Record<string, (...args: never[]) => unknown>

/** The server's function fails on this text too, so the object is at fault. */
export class Unreadable extends Error {}

/** The text, if it is what `noun` says. */
export function readable(text: string, isValid: boolean, noun: string): string {
  if (!isValid) throw new Unreadable(`text that is not ${noun}`)
  return text
}

/** Ends a rule that kq cannot take any further. */
export function must<T>(value: T | undefined): T {
  if (value === undefined) throw new RangeError('not a valid argument')
  return value
}

export type Ordered = string | number | bigint

export const compare = (a: Ordered, b: Ordered): bigint => (a < b ? -1n : a > b ? 1n : 0n)
