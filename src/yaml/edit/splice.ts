import { endsWithBreak, lineBreakAt } from '../text/lines.ts'
import type { Span } from '../tree/nodes.ts'

/** New text for a span of the old. */
export interface Splice extends Span {
  text: string
}

export function insertion(at: number, text: string): Splice {
  return { start: at, end: at, text }
}

export function deletion(start: number, end: number): Splice {
  return { start, end, text: '' }
}

/** Insertions at one offset keep their order, and go before a span that starts there. */
export function applySplices(text: string, splices: Splice[]): string {
  let result = ''
  let at = 0
  const sorted = splices.length < 2 ? splices : splices.toSorted((a, b) => a.start - b.start || a.end - b.end)
  for (const splice of sorted) {
    result += text.slice(at, Math.max(at, splice.start)) + splice.text
    at = Math.max(at, splice.end)
  }
  return result + text.slice(at)
}

/** Runs an edit that may count on a final line break, and leaves a text that had none without one. */
export function withFinalBreak(text: string, edit: (text: string) => string): string {
  if (text === '' || endsWithBreak(text)) return edit(text)
  const edited = edit(text + lineBreakAt(text, 0))
  const cut = edited.replace(/\r?\n$|\r$/, '')
  // An empty last line may belong to a `|+` scalar.
  return endsWithBreak(cut) ? edited : cut
}
