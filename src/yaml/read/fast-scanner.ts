// The fast reader's lower half: the tape, quoted scalars and flow collections.
import {
  BACKSLASH,
  CLOSE_MAP,
  CLOSE_SEQ,
  COLON,
  COMMA,
  DASH,
  DOT,
  DOUBLE_QUOTE,
  HASH,
  LF,
  OPEN_MAP,
  OPEN_SEQ,
  QUESTION,
  SINGLE_QUOTE,
  SPACE,
  TAB,
} from '../text/characters.ts'
import { codesOf } from '../text/codes.ts'
import { placeholderEnd } from '../text/placeholder.ts'
import { MAX_DEPTH, MAX_MEMBERS, tooDeep, tooManyMembers } from '../tree/limits.ts'
import type { Node } from '../tree/nodes.ts'
import { NOT_FINITE } from '../value/plain.ts'
import {
  AFTER_MARK,
  DOUBLE,
  FLOW_MAP,
  FLOW_SEQ,
  KEY_END,
  NEXT,
  PLAIN,
  ROW,
  SINGLE,
  START,
  TYPE,
  VALUE_END,
  VALUE_START,
} from './tape-rows.ts'
import { nodeOf } from './tape.ts'

/** Thrown at anything unusual or wrong, which the full reader then takes. */
export const UNSURE = new Error('the fast reader is unsure')

const INDICATORS = new Uint8Array(128)
for (const code of Buffer.from(',[]{}#&*!|>\'"%@`\t')) INDICATORS[code] = 1
const ESCAPE = /[0abtnvfre "/\\N_LP\r\n]|x[\da-fA-F]{2}|u[\da-fA-F]{4}/y
const SPECIAL_KEYS = new Set(['~', '<<', 'null', 'Null', 'NULL'])
const MAX_KEY = 1000

// Tapes are written one after another on a slab, since making an array costs as much as reading a small document.
const SLAB = ROW << 13
let slab = new Int32Array(SLAB)
let slabUsed = 0

export class Scanner {
  protected readonly text: string
  /** The text, then two zeros. Everything up to SPACE ends a word. */
  protected readonly codes: Uint16Array
  at = 0
  protected tape: Int32Array
  private rows: number
  private depth = 0

  constructor(text: string) {
    if (slabUsed > SLAB * 0.75) [slab, slabUsed] = [new Int32Array(SLAB), 0]
    this.tape = slab
    this.rows = slabUsed
    this.text = text
    this.codes = codesOf(text)
  }

  protected finish(root: number): Node {
    if (this.tape === slab) slabUsed = this.rows
    return nodeOf(this.text, this.tape, root)
  }

  /** Adds a member, whose value comes next. */
  protected addRow(start: number, keyEnd: number, afterMark: number): number {
    const row = this.rows
    if (row === this.tape.length) {
      const larger = new Int32Array(row * 2)
      larger.set(this.tape)
      this.tape = larger
    }
    this.tape[row + START] = start
    this.tape[row + KEY_END] = keyEnd
    this.tape[row + AFTER_MARK] = afterMark
    this.rows = row + ROW
    return row
  }

  protected setValue(row: number, type: number, start: number, end: number): void {
    const { tape } = this
    tape[row + TYPE] = type
    tape[row + VALUE_START] = start
    tape[row + VALUE_END] = end
    tape[row + NEXT] = this.rows
  }

  protected enter(): void {
    if (++this.depth > MAX_DEPTH) throw tooDeep(this.at)
  }

  protected leave(): void {
    this.depth--
  }

  protected checkCount(members: number): void {
    if (members > MAX_MEMBERS) throw tooManyMembers(this.at)
  }

  protected startsPlain(): boolean {
    const code = this.codes[this.at]!
    if (code === DASH || code === COLON || code === QUESTION) return this.codes[this.at + 1]! > SPACE
    return (
      code > 127 || INDICATORS[code] === 0 || (code === OPEN_MAP && placeholderEnd(this.text, this.at) > 0)
    )
  }

  protected checkPlain(start: number, end: number): void {
    const mayBeInfinite = end - start >= 4 && end - start <= 5 && this.codes[end - 4] === DOT
    if (mayBeInfinite && NOT_FINITE.test(this.text.slice(start, end))) throw UNSURE
  }

  protected checkKey(start: number, end: number): void {
    const first = this.codes[start]!
    if (end - start > MAX_KEY) throw UNSURE
    if (first === DOUBLE_QUOTE || first === SINGLE_QUOTE) {
      if (this.text.slice(start, end).includes('\n')) throw UNSURE
    } else if (end - start <= 2 || (end - start === 4 && (this.codes[end - 1]! | 32) === 108)) {
      // Only a key that is short, or ends in an l, can be null or a merge.
      if (SPECIAL_KEYS.has(this.text.slice(start, end))) throw UNSURE
    } else this.checkPlain(start, end)
  }

  /** Moves past a quoted scalar, and gives its type. */
  protected quoted(): number {
    const { codes } = this
    const quote = codes[this.at]!
    for (let at = this.at + 1; codes[at] !== 0; at++) {
      const code = codes[at]!
      if (code === BACKSLASH && quote === DOUBLE_QUOTE) {
        ESCAPE.lastIndex = ++at
        if (!ESCAPE.test(this.text)) throw UNSURE
      } else if (code === quote && quote === SINGLE_QUOTE && codes[at + 1] === quote) at++
      else if (code === quote) {
        this.at = at + 1
        return quote === SINGLE_QUOTE ? SINGLE : DOUBLE
      }
    }
    throw UNSURE
  }

  protected flowNode(row: number): void {
    const start = this.at
    const code = this.codes[start]!
    const opens = (code === OPEN_SEQ || code === OPEN_MAP) && !this.startsPlain()
    const type = opens ? this.flowMembers(code === OPEN_MAP) : this.flowScalar()
    this.setValue(row, type, start, this.at)
  }

  private flowMembers(isMap: boolean): number {
    const close = isMap ? CLOSE_MAP : CLOSE_SEQ
    this.enter()
    this.at++
    for (let count = 0; this.skipFlowGap() !== close;) {
      this.checkCount(++count)
      this.flowNode(isMap ? this.flowKey() : this.addRow(this.at, -1, -1))
      const next = this.skipFlowGap()
      if (next === COMMA) this.at++
      else if (next !== close) throw UNSURE
    }
    this.at++
    this.leave()
    return isMap ? FLOW_MAP : FLOW_SEQ
  }

  private flowKey(): number {
    const start = this.at
    this.flowScalar()
    const end = this.at
    this.checkKey(start, end)
    while (this.codes[this.at] === SPACE) this.at++
    if (this.codes[this.at] !== COLON) throw UNSURE
    const row = this.addRow(start, end, ++this.at)
    this.skipFlowGap()
    return row
  }

  private flowScalar(): number {
    const { text, codes, at: start } = this
    if (codes[start] === DOUBLE_QUOTE || codes[start] === SINGLE_QUOTE) return this.quoted()
    if (!this.startsPlain() || codes[start] === COLON) throw UNSURE
    let end = start
    for (let at = start; ; at++) {
      const code = codes[at]!
      if (code === SPACE) continue
      if (code === OPEN_MAP && placeholderEnd(text, at) > 0) at = placeholderEnd(text, at) - 1
      else if (code === OPEN_MAP || code === OPEN_SEQ || code === QUESTION || code === TAB) throw UNSURE
      else if (code < SPACE || code === COMMA || code === CLOSE_SEQ || code === CLOSE_MAP) break
      else if (code === HASH && at > end) break
      else if (code === COLON && codes[at + 1]! <= SPACE) break
      end = at + 1
    }
    if (end === start || codes[end - 1] === COLON) throw UNSURE
    this.checkPlain(start, end)
    this.at = end
    return PLAIN
  }

  /** Skips spaces, line breaks and comments. Like kubectl, it asks for no indentation inside brackets. */
  private skipFlowGap(): number {
    const { codes } = this
    for (let at = this.at; codes[at] !== 0; at++) {
      const code = codes[at]!
      if (code === HASH && codes[at - 1]! <= SPACE) at = this.lineFeed(at)
      else if (code > SPACE) {
        this.at = at
        return code
      }
    }
    throw UNSURE
  }

  protected lineFeed(from: number): number {
    const found = this.codes[from] === LF ? from : this.text.indexOf('\n', from)
    return found < 0 ? this.text.length : found
  }
}
