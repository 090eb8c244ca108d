// Writes new values. Text that was read is never printed again: see editor.ts.
import type { ScalarStyle } from '../tree/nodes.ts'
import { canBePlain, doubleQuoted, literal, singleQuoted } from '../value/quote.ts'
import { isCollection, isFilled, isMap, type Primitive, type Value, type ValueMap } from '../value/values.ts'
import { DEFAULT_STYLE, type Style } from './style.ts'

/** A value after a `-` or `:`: what goes on that line, and the whole lines below it. */
export interface Printed {
  head: string
  lines: string[]
}

export interface BlockOptions {
  style: Style
  /** False where the lines that follow could be taken for part of a `|` scalar. */
  literals: boolean
}

/** How a flow collection is written, for new members to follow. */
export interface FlowStyle {
  json: boolean
  comma: string
  colon: string
  /** Set where every member has a line of its own. */
  lines?: { lineBreak: string; step: string } | undefined
}

/** A scalar on one line, in the `preferred` style if that can hold it. */
export function printScalar(value: Primitive, inFlow: boolean, preferred: ScalarStyle = 'plain'): string {
  if (typeof value === 'number' && !Number.isFinite(value))
    throw new RangeError(`${value} is not a JSON number`)
  if (typeof value !== 'string') return String(value)
  if (preferred === 'single') return singleQuoted(value) ?? doubleQuoted(value)
  return preferred !== 'double' && canBePlain(value, inFlow) ? value : doubleQuoted(value)
}

/** A whole document in block style. */
export function printDocument(value: Value, style: Style = DEFAULT_STYLE): string {
  const lines = isFilled(value)
    ? blockLines(value, 0, { style, literals: true })
    : [printEmptyOrScalar(value)]
  return lines.map((line) => line + style.lineBreak).join('')
}

function printEmptyOrScalar(value: Value): string {
  return isCollection(value) ? (Array.isArray(value) ? '[]' : '{}') : printScalar(value, false)
}

function blockLines(value: Value[] | ValueMap, indent: number, options: BlockOptions): string[] {
  const lines: string[] = []
  if (Array.isArray(value))
    for (const item of value) addLines(lines, indent, '-', afterDash(item, indent, 2, options))
  else for (const key of Object.keys(value)) addEntry(lines, key, value[key] ?? null, indent, options)
  return lines
}

export function addEntry(
  lines: string[],
  key: string,
  value: Value,
  indent: number,
  options: BlockOptions,
): void {
  addLines(lines, indent, `${printScalar(key, false)}:`, afterColon(value, indent, options))
}

/** Adds the lines of a member: its key or dash, and its value. */
export function addLines(lines: string[], indent: number, mark: string, value: Printed): void {
  lines.push(' '.repeat(indent) + mark + value.head)
  for (const line of value.lines) lines.push(line)
}

/** The value of a key at column `indent`. */
export function afterColon(value: Value, indent: number, options: BlockOptions): Printed {
  const { style } = options
  if (!isFilled(value)) return leaf(value, () => indent + style.step, options)
  return {
    head: '',
    lines: blockLines(value, indent + (isMap(value) ? style.step : style.dashIndent), options),
  }
}

/** The value of a dash at column `indent`, `width` columns further in. */
export function afterDash(value: Value, indent: number, width: number, options: BlockOptions): Printed {
  const gap = ' '.repeat(width - 1)
  if (!isFilled(value)) {
    const { head, lines } = leaf(value, () => indent + width, options)
    return { head: gap + head.trimStart(), lines }
  }
  const [first = '', ...lines] = blockLines(value, indent + width, options)
  return { head: gap + first.slice(indent + width), lines }
}

function leaf(value: Value, indent: () => number, { literals }: BlockOptions): Printed {
  const block = literals && typeof value === 'string' && value.includes('\n') && printLiteral(value, indent())
  return block || { head: ` ${printEmptyOrScalar(value)}`, lines: [] }
}

export function printLiteral(text: string, indent: number): Printed | undefined {
  const block = literal(text)
  const pad = ' '.repeat(indent)
  return block && { head: ` ${block.header}`, lines: block.lines.map((line) => line && pad + line) }
}

/** A value inside brackets. `pad` is the indentation of the line that it starts on. */
export function printFlow(value: Value, style: FlowStyle, pad: string): string {
  if (!isCollection(value)) return printScalar(value, true, style.json ? 'double' : 'plain')
  const lines = style.json ? style.lines : undefined
  const inner = pad + (lines?.step ?? '')
  const members = Array.isArray(value)
    ? value.map((item) => printFlow(item, style, inner))
    : Object.entries(value).map(([key, item]) => printFlowEntry(key, item, style, inner))
  const body =
    lines && members.length > 0
      ? members.map((member) => lines.lineBreak + inner + member).join(',') + lines.lineBreak + pad
      : members.join(style.comma)
  return Array.isArray(value) ? `[${body}]` : `{${body}}`
}

export function printFlowEntry(key: string, value: Value, style: FlowStyle, pad: string): string {
  return printFlow(key, style, pad) + style.colon + printFlow(value, style, pad)
}
