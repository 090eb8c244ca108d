// Where a stream may be left off. A process that is killed says nothing, so each write ends where no reader takes
// the stream for whole: after two dashes of a `---`, or after the brace that opens a JSON document.

/** A write of up to so many bytes to a pipe happens whole or not at all. */
export const ATOMIC_WRITE = 4096

const OPENINGS = [
  ['\n---', 3],
  ['\n{', 2],
] as const

/** The offset of the last cut in `bytes` from `start` to `end`, or else of the first one after that. */
export function cutNear(bytes: Buffer, start: number, end: number): number | undefined {
  for (const [opening, length] of OPENINGS) {
    const before = bytes.subarray(start, end + opening.length - length).lastIndexOf(opening)
    const at = before < 0 ? bytes.indexOf(opening, start) : start + before
    if (at >= 0) return at + length
  }
  return undefined
}

export function lastCut(text: string): number | undefined {
  for (const [opening, length] of OPENINGS) {
    const at = text.lastIndexOf(opening)
    if (at >= 0) return at + length
  }
  return undefined
}
