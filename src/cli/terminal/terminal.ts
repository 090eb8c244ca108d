// What is safe and pleasant to show a person.
import { createColors } from 'picocolors'
import { isTerminal } from './descriptors.ts'

const STYLES = ['bold', 'dim', 'red', 'green', 'yellow', 'magenta', 'cyan'] as const

export type Colors = Pick<ReturnType<typeof createColors>, 'isColorSupported' | (typeof STYLES)[number]>

/** Loading picocolors opens `process.stdout`, which a run without colour may not need. */
export const PLAIN = {
  isColorSupported: false,
  ...Object.fromEntries(STYLES.map((style) => [style, String])),
} as Colors

/** Decided for each stream. picocolors alone would colour a pipe whenever CI is set. */
export function colorsFor(fd: 1 | 2, flag: boolean | undefined): Colors {
  const { FORCE_COLOR, NO_COLOR, TERM } = process.env
  const forced = FORCE_COLOR ? !['0', 'false'].includes(FORCE_COLOR) : undefined
  const wanted = flag ?? (NO_COLOR ? false : (forced ?? (isTerminal(fd) && TERM !== 'dumb')))
  return wanted ? createColors(true) : PLAIN
}

/** One line with its control characters spelt out, so that a name or a server's message cannot drive the terminal. */
export function printable(text: string): string {
  return text.replace(/[\0-\x08\n-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g, (char) =>
    char === '\n' ? '\\n' : `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** Rows in columns. The first row is the heading. */
export function table(rows: string[][], colors: Colors): string {
  const cells = rows.map((row) => row.map(printable))
  const widths = (cells[0] ?? []).map((_, at) =>
    cells.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0),
  )
  const lines = cells.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at] ?? 0))
      .join('   ')
      .trimEnd(),
  )
  return lines.map((line, at) => `${at === 0 ? colors.bold(line) : line}\n`).join('')
}
