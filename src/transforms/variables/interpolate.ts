// mlp's `interpolate`: `{{NAME}}` is replaced in raw text, comments included, with escapes by the quotes round it.
import { refuse, type Fault } from '../../base/errors.ts'
import { countBreaks, lineStart } from '../../yaml/text/lines.ts'
import { PLACEHOLDER } from '../../yaml/text/placeholder.ts'
import { lookupIn, type VariableOptions } from './variables.ts'

export interface InterpolateOptions extends VariableOptions {
  /** What messages call the text. */
  file?: string | undefined
}

const CONTROLS: Record<string, string> = {
  '\x07': 'a',
  '\b': 'b',
  '\t': 't',
  '\n': 'n',
  '\v': 'v',
  '\f': 'f',
  '\r': 'r',
}
const ESCAPE = String.raw`\\(?:[0abtnvfre /\\N_LP]|x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8})`
const WHOLE_VALUE = new RegExp(String.raw`(${ESCAPE})|["\\]`, 'g')
const PART_OF_VALUE = new RegExp(String.raw`(${ESCAPE}|\\")|["\\]`, 'g')
/** A line up to a placeholder, if that stands inside a quoted YAML scalar. */
const OPEN_QUOTE =
  /^(?:(?:[^"'#]|"(?:[^"\\]|\\.)*"|'[^']*')*?(?::\s|[[,])|[\s-]*)\s*(?:(")(?:[^"\\]|\\.)*|(')(?:[^']|'')*)$/
const LONGEST_LINE = 4096

/** Throws a `UserError` that lists every name that is not set. */
export function interpolate(text: string, options: InterpolateOptions = {}): string {
  const lookup = lookupIn(options)
  const faults: Fault[] = []
  let [line, counted] = [1, 0]
  const result = text.replace(PLACEHOLDER, (source, name: string, at: number) => {
    const value = lookup(name)
    if (value !== undefined) return spelt(value, text, at, at + source.length)
    line += countBreaks(text.slice(counted, at))
    counted = at
    const hint = 'Set each with --var, --env-file or the environment.'
    faults.push({
      where: `${options.file ?? 'stdin'}:${line}`,
      what: `environment variable "${name}" not found`,
      hint,
    })
    return source
  })
  refuse(faults)
  return result
}

function spelt(value: string, text: string, start: number, end: number): string {
  const exactly = text[start - 1] === text[end] ? text[end] : undefined
  // An escape that was typed into the value, such as \n, is meant for the YAML reader, so its backslash stays single.
  const inDouble = (pattern: RegExp): string =>
    value.replace(pattern, (char, escape?: string) => escape ?? `\\${char}`)
  if (exactly === '"') return withoutControls(inDouble(WHOLE_VALUE))
  if (exactly === "'") return withoutControls(value.replaceAll("'", "''"))
  const before = /["'\\]/.test(value) ? text.slice(Math.max(start - LONGEST_LINE, 0), start) : ''
  const [, double, single] = OPEN_QUOTE.exec(before.slice(lineStart(before, before.length))) ?? []
  return (double ? inDouble(PART_OF_VALUE) : single ? value.replace(/''?/g, "''") : value).replaceAll(
    '\n',
    '\\n',
  )
}

function withoutControls(text: string): string {
  return text.replace(
    /[\0-\x1f\x7f]/g,
    (char) => `\\${CONTROLS[char] ?? `x${char.charCodeAt(0).toString(16).padStart(2, '0')}`}`,
  )
}
