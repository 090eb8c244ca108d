// The fast reader's lower half: scalars and flow collections.
import { MAX_DEPTH, tooDeep } from './limits.ts'
import { scalar, type Collection, type Entry, type Member, type Node, type Scalar } from './nodes.ts'
import { placeholderEnd } from './placeholder.ts'
import { keyName, NOT_FINITE } from './plain.ts'
import { scalarValue } from './scalars.ts'

/** Thrown at anything unusual or wrong, which the full reader then takes. */
export const UNSURE = new Error('the fast reader is unsure')

export const [TAB, LF, CR, SPACE, HASH, DASH, COLON] = [9, 10, 13, 32, 35, 45, 58] as const
export const [DOUBLE_QUOTE, SINGLE_QUOTE, OPEN_SEQ, OPEN_MAP] = [34, 39, 91, 123] as const
const [COMMA, DOT, QUESTION, BACKSLASH, CLOSE_SEQ, CLOSE_MAP] = [44, 46, 63, 92, 93, 125] as const

const INDICATORS = new Set(Buffer.from(',[]{}#&*!|>\'"%@`?:\t'))
const ESCAPE = /[0abtnvfre "/\\N_LP\r\n]|x[\da-fA-F]{2}|u[\da-fA-F]{4}/y
const MAX_KEY = 1000

/** Whether a character ends a word. Past the end of the text, `charCodeAt` gives NaN. */
export const isGap = (code: number): boolean => !(code > SPACE)

export class Scanner {
  protected readonly text: string
  protected at = 0
  private depth = 0
  private readonly keptDepth: number

  /** Collections below `keptDepth` are checked, and then emptied to save memory. */
  constructor(text: string, keptDepth: number) {
    this.text = text
    this.keptDepth = keptDepth
  }

  protected peek(ahead = 0): number {
    return this.text.charCodeAt(this.at + ahead)
  }

  protected enter(): void {
    if (++this.depth > MAX_DEPTH) throw tooDeep(this.at)
  }

  protected leave<T extends Collection>(node: T): T {
    if (this.depth-- > this.keptDepth) node.members = []
    return node
  }

  protected startsPlain(): boolean {
    const code = this.peek()
    if (code === DASH) return !isGap(this.peek(1))
    return !INDICATORS.has(code) || placeholderEnd(this.text, this.at) > 0
  }

  protected plain(start: number, end: number): Scalar {
    if (end - start <= 5 && this.text.charCodeAt(end - 4) === DOT) {
      if (NOT_FINITE.test(this.text.slice(start, end))) throw UNSURE
    }
    return scalar('plain', start, end)
  }

  protected quoted(): Scalar {
    const { text, at: start } = this
    const quote = text.charCodeAt(start)
    for (let at = start + 1; at < text.length; at++) {
      const code = text.charCodeAt(at)
      if (code === BACKSLASH && quote === DOUBLE_QUOTE) {
        ESCAPE.lastIndex = ++at
        if (!ESCAPE.test(text)) throw UNSURE
      } else if (code === quote) {
        if (quote === SINGLE_QUOTE && text.charCodeAt(at + 1) === quote) at++
        else return scalar(quote === SINGLE_QUOTE ? 'single' : 'double', start, (this.at = at + 1))
      }
    }
    throw UNSURE
  }

  protected nameOf(key: Scalar): string {
    if (key.end - key.start > MAX_KEY) throw UNSURE
    if (key.style !== 'plain' && this.text.slice(key.start, key.end).includes('\n')) throw UNSURE
    const name = keyName(scalarValue(this.text, key))
    if (name === undefined || name === '<<') throw UNSURE
    return name
  }

  protected flowNode(): Node {
    const code = this.peek()
    if (code === DOUBLE_QUOTE || code === SINGLE_QUOTE) return this.quoted()
    if (this.startsPlain()) return this.flowPlain()
    const start = this.at
    if (code === OPEN_SEQ) {
      const members = this.flowMembers(CLOSE_SEQ, () => ({
        start: this.at,
        afterMark: -1,
        value: this.flowNode(),
      }))
      return this.leave({ kind: 'seq', flow: true, start, end: this.at, members })
    }
    if (code !== OPEN_MAP) throw UNSURE
    const members = this.flowMembers(CLOSE_MAP, () => this.flowEntry())
    return this.leave({ kind: 'map', flow: true, start, end: this.at, members })
  }

  private flowMembers<T extends Member>(close: number, member: () => T): T[] {
    this.enter()
    const members: T[] = []
    this.at++
    while (this.skipFlowGap() !== close) {
      members.push(member())
      const next = this.skipFlowGap()
      if (next === COMMA) this.at++
      else if (next !== close) throw UNSURE
    }
    this.at++
    return members
  }

  private flowEntry(): Entry {
    const key = this.flowNode()
    while (this.peek() === SPACE) this.at++
    if (key.kind !== 'scalar' || this.peek() !== COLON) throw UNSURE
    const afterMark = ++this.at
    this.skipFlowGap()
    return { start: key.start, afterMark, value: this.flowNode(), key, name: this.nameOf(key) }
  }

  private flowPlain(): Scalar {
    const { text, at: start } = this
    let end = start
    for (let at = start; ; at++) {
      const code = text.charCodeAt(at)
      if (code === SPACE) continue
      if (code === OPEN_MAP && placeholderEnd(text, at) > 0) at = placeholderEnd(text, at) - 1
      else if (code === OPEN_MAP || code === OPEN_SEQ || code === QUESTION || code === TAB) throw UNSURE
      else if (isGap(code) || code === COMMA || code === CLOSE_SEQ || code === CLOSE_MAP) break
      else if (code === HASH && at > end) break
      else if (code === COLON && isGap(text.charCodeAt(at + 1))) break
      end = at + 1
    }
    if (end === start || text.charCodeAt(end - 1) === COLON) throw UNSURE
    return this.plain(start, (this.at = end))
  }

  /** Skips spaces, line breaks and comments. Like kubectl, it asks for no indentation inside brackets. */
  private skipFlowGap(): number {
    for (; this.at < this.text.length; this.at++) {
      const code = this.peek()
      if (code === HASH && isGap(this.peek(-1))) this.at = this.lineFeed()
      else if (!isGap(code)) return code
    }
    throw UNSURE
  }

  protected lineFeed(): number {
    const found = this.text.indexOf('\n', this.at)
    return found < 0 ? this.text.length : found
  }
}
