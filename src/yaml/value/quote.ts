// Writes a string in each style of scalar, where that style can hold it.
import { resolvePlain, wouldRetype } from './plain.ts'

/** Characters that JSON leaves raw, but that kubectl rejects or takes for line breaks. */
const UNPRINTABLE = /[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]/g
const NEEDS_ESCAPE = /[\0-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff\p{Surrogate}]/u
const BREAKS_PLAIN = /^[\s?:,[\]{}#&*!|>'"%@`]|^-( |$)|^(---|\.\.\.)|[\s:]$|: | #|[\t\n]/
/** Most keys and values. YAML 1.1 takes `e3` for a number. */
const ORDINARY = /^(?![eE][-\d])[a-zA-Z][\w./-]*$/
const BREAKS_FLOW = /[,[\]{}?]/

export function escapeUnprintable(json: string): string {
  return json.replace(UNPRINTABLE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

/** Valid as YAML and as JSON, for any string. */
export function doubleQuoted(text: string): string {
  return escapeUnprintable(JSON.stringify(text))
}

export function singleQuoted(text: string): string | undefined {
  return NEEDS_ESCAPE.test(text) || text.includes('\n') ? undefined : `'${text.replaceAll("'", "''")}'`
}

export function canBePlain(text: string, inFlow: boolean): boolean {
  if (ORDINARY.test(text)) return resolvePlain(text) === text
  if (NEEDS_ESCAPE.test(text) || BREAKS_PLAIN.test(text)) return false
  return !(inFlow && BREAKS_FLOW.test(text)) && !wouldRetype(text)
}

function fitsBlockScalar(text: string): boolean {
  return !NEEDS_ESCAPE.test(text)
}

/**
 * The header and lines of a `|` scalar. Text that would need an indentation indicator or `|+` is left to
 * double quotes, since its meaning would hang on the lines around it.
 */
export function literal(text: string): { header: string; lines: string[] } | undefined {
  if (!fitsBlockScalar(text) || /^\s|^$|\n\n$/.test(text)) return undefined
  const clipped = text.endsWith('\n')
  return { header: clipped ? '|' : '|-', lines: (clipped ? text.slice(0, -1) : text).split('\n') }
}
