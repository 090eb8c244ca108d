import { UserError } from './errors.ts'

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }
const PART = /(\d+(?:\.\d+)?|\.\d+)(ms|s|m|h|d)/g

/** Milliseconds from a duration as Go writes it, such as `90s` or `1h30m`. Days are allowed too. */
export function parseDuration(text: string, where: string): number {
  if (text !== '0' && (text === '' || text.replace(PART, '') !== '')) {
    const what = `${JSON.stringify(text)} is not a duration`
    throw new UserError({ where, what, hint: 'Give a number with a unit, as in 90s, 5m or 1h30m.' })
  }
  return [...text.matchAll(PART)].reduce(
    (sum, [, count, unit = '']) => sum + Number(count) * (UNITS[unit] ?? 0),
    0,
  )
}

export function showDuration(milliseconds: number): string {
  if (milliseconds < 59_950) return `${Number((milliseconds / 1000).toFixed(1))}s`
  const seconds = Math.round(milliseconds / 1000)
  const parts = [
    [Math.floor(seconds / 3600), 'h'],
    [Math.floor(seconds / 60) % 60, 'm'],
    [seconds % 60, 's'],
  ]
  return parts.map(([count, unit]) => (count ? `${count}${unit}` : '')).join('')
}

const CENTURY = 36_525 * 86_400_000

/** A duration that is added to a date. */
export function parseSpan(text: string, where: string): number {
  const span = parseDuration(text, where)
  if (span <= CENTURY) return span
  throw new UserError({ where, what: `${JSON.stringify(text)} is more than a century`, hint: 'Give less.' })
}
