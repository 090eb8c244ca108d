/** By their signatures in CEL. */
export type Functions = Record<string, (...args: never[]) => unknown>

/** Ends a rule that cannot go on. */
export function must<T>(value: T | undefined): T {
  if (value === undefined) throw new RangeError('not a valid argument')
  return value
}
