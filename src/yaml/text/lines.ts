// Offsets of lines. A line ends with LF, CRLF or a lone CR, as it does for kubectl.

export const BREAK = /\r\n|\n|\r/

export const isBreak = (code: number): boolean => code === 10 || code === 13

export function lineStart(text: string, offset: number): number {
  while (offset > 0 && !isBreak(text.charCodeAt(offset - 1))) offset--
  return offset
}

/** The offset of the line's break, or the end of the text. */
export function lineEnd(text: string, offset: number): number {
  while (offset < text.length && !isBreak(text.charCodeAt(offset))) offset++
  return offset
}

export function nextLine(text: string, offset: number): number {
  const end = lineEnd(text, offset)
  return end === text.length
    ? end
    : end + (text.charCodeAt(end) === 13 && text.charCodeAt(end + 1) === 10 ? 2 : 1)
}

export function column(text: string, offset: number): number {
  return offset - lineStart(text, offset)
}

export function skipBlanks(text: string, offset: number): number {
  while (text[offset] === ' ' || text[offset] === '\t') offset++
  return offset
}

export function skipBlanksBack(text: string, offset: number): number {
  while (text[offset - 1] === ' ' || text[offset - 1] === '\t') offset--
  return offset
}

/** The spaces and tabs that start the line. */
export function indentation(text: string, offset: number): string {
  const start = lineStart(text, offset)
  return text.slice(start, skipBlanks(text, start))
}

export function startsLine(text: string, offset: number): boolean {
  const before = skipBlanksBack(text, offset)
  return before === 0 || isBreak(text.charCodeAt(before - 1))
}

/** Whether nothing but a comment follows on the line. */
export function endsLine(text: string, offset: number): boolean {
  const after = skipBlanks(text, offset)
  return after === text.length || text[after] === '#' || isBreak(text.charCodeAt(after))
}

export function endsWithBreak(text: string): boolean {
  return isBreak(text.charCodeAt(text.length - 1))
}

/** The break that ends the line at `offset`; failing that the text's first, or LF. */
export function lineBreakAt(text: string, offset: number): string {
  return text.slice(lineEnd(text, offset), nextLine(text, offset)) || (BREAK.exec(text)?.[0] ?? '\n')
}

export function countBreaks(text: string): number {
  const mark = text.includes('\n') ? '\n' : '\r'
  let count = 0
  for (let at = text.indexOf(mark); at >= 0; at = text.indexOf(mark, at + 1)) count++
  return count
}

/**
 * The start of the first line after the one at `offset` that is no part of a block at `indent`. Comments
 * and spaces that reach further in belong to the block: left behind, they could join a block scalar above.
 */
export function blockEnd(text: string, offset: number, indent: number): number {
  let end = nextLine(text, offset)
  for (let line = end; line < text.length; line = nextLine(text, line)) {
    const first = skipBlanks(text, line)
    if (!endsLine(text, first)) break
    if (first - line > indent) end = nextLine(text, line)
    else if (text[first] === '#') break
  }
  return end
}
