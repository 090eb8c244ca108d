// The extent and the text of `|` and `>` scalars.
import { BREAK, lineEnd, nextLine } from '../text/lines.ts'
import { scalar, type Scalar } from './nodes.ts'

const HEADER = /[|>](?:[1-9][-+]?|[-+][1-9]?)?/y

export function blockHeader(text: string, start: number): string {
  HEADER.lastIndex = start
  return HEADER.exec(text)?.[0] ?? ''
}

/** The block scalar whose header is at `start`, inside a collection at column `parent` (-1 at the root). */
export function scanBlockScalar(text: string, start: number, parent: number): Scalar {
  const header = blockHeader(text, start)
  const stated = /\d/.exec(header)
  const keeps = header.includes('+')
  let indent = stated ? Math.max(parent, 0) + Number(stated[0]) : Infinity
  let end = start + header.length
  for (let line = nextLine(text, end); line < text.length;) {
    let first = line
    while (text.charCodeAt(first) === 32) first++
    const last = lineEnd(text, first)
    if (first < last) {
      if (indent === Infinity && first - line > parent) indent = first - line
      if (first - line < indent) break
    }
    if (keeps || last - line > indent) end = last
    line = nextLine(text, last)
  }
  return scalar(header.startsWith('|') ? 'literal' : 'folded', start, end, indent)
}

export function blockScalarText(text: string, node: Scalar): string {
  const header = blockHeader(text, node.start)
  const lines = text
    .slice(node.start, node.end)
    .split(BREAK)
    .slice(1)
    .map((line) => line.slice(node.indent))
  const filled = lines.findLastIndex((line) => line !== '') + 1
  const content = lines.slice(0, filled)
  const body = node.style === 'literal' ? content.join('\n') : fold(content)
  if (header.includes('-')) return body
  return body + (filled > 0 ? '\n' : '') + (header.includes('+') ? '\n'.repeat(lines.length - filled) : '')
}

function fold(lines: string[]): string {
  const isProse = (line: string): boolean => !/^[ \t]/.test(line)
  let folded = ''
  let previous: string | undefined
  let blanks = 0
  for (const line of lines) {
    if (line === '') {
      blanks++
      continue
    }
    if (previous === undefined) folded += '\n'.repeat(blanks)
    else if (isProse(previous) && isProse(line)) folded += '\n'.repeat(blanks) || ' '
    else folded += '\n'.repeat(blanks + 1)
    folded += line
    previous = line
    blanks = 0
  }
  return folded
}
