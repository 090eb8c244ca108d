// A duration that is added to a date.
import { parseDuration } from '../base/duration.ts'
import { UserError } from '../base/errors.ts'

const CENTURY = 36_525 * 86_400_000

export function parseSpan(text: string, where: string): number {
  const span = parseDuration(text, where)
  if (span <= CENTURY) return span
  throw new UserError({ where, what: `${JSON.stringify(text)} is more than a century`, hint: 'Give less.' })
}
