import {
  BACKSLASH,
  CLOSE_MAP,
  CLOSE_SEQ,
  DOUBLE_QUOTE,
  HASH,
  OPEN_MAP,
  OPEN_SEQ,
  SINGLE_QUOTE,
} from '../text/characters.ts'
import { codesOf } from '../text/codes.ts'

/** Finds where one JSON value ends and the next begins, in text that arrives in chunks. */
export class JsonCutter {
  /** In the last, this is no JSON after all, and the rest is one document. */
  private state: 'before' | 'comment' | 'inside' | 'after' | 'yaml' = 'before'
  private depth = 0
  private inString = false
  /** Whether the last chunk ended with the backslash of an escape. */
  private escaped = false

  /** The offsets in the next chunk at which a value starts that follows another. */
  cuts(text: string): number[] {
    const cuts: number[] = []
    let codes: Uint16Array | undefined
    for (let at = 0; at < text.length && this.state !== 'yaml';) {
      if (this.state === 'inside') at = this.skipValue((codes ??= codesOf(text)), at, text.length)
      else if (this.startsNext(text.charAt(at++))) cuts.push(at - 1)
    }
    return cuts
  }

  /** Takes a character outside any value. */
  private startsNext(char: string): boolean {
    const { state } = this
    if (state === 'comment') this.state = char === '\n' || char === '\r' ? 'before' : state
    else if (char === '{' || char === '[') {
      this.state = 'inside'
      this.depth = 1
      return state === 'after'
    } else if (char > ' ' && char !== '\ufeff')
      this.state = state === 'before' && char === '#' ? 'comment' : 'yaml'
    return false
  }

  /** Goes to the end of the value or of the chunk. A dump is hundreds of megabytes, so this loop is kept tight. */
  private skipValue(codes: Uint16Array, from: number, end: number): number {
    let { depth, inString } = this
    let at = this.escaped ? from + 1 : from
    while (at < end && depth > 0) {
      const code = codes[at++]!
      if (code === DOUBLE_QUOTE) inString = !inString
      else if (inString) at += code === BACKSLASH ? 1 : 0
      else if (code === CLOSE_MAP || code === CLOSE_SEQ) depth--
      else if (code === OPEN_MAP || code === OPEN_SEQ) depth++
      // Single quotes and comments could hide a bracket, and mean that this is flow YAML.
      else if (code === SINGLE_QUOTE || code === HASH) depth = -1
    }
    this.state = depth < 0 ? 'yaml' : depth > 0 ? 'inside' : 'after'
    this.depth = depth
    this.inString = inString
    this.escaped = at > end
    return at
  }
}
