// Reads ordinary YAML and JSON in one pass, to the same nodes as the full reader and many times as fast.
import {
  COLON,
  CR,
  DASH,
  DOUBLE_QUOTE,
  HASH,
  LF,
  OPEN_MAP,
  OPEN_SEQ,
  SINGLE_QUOTE,
  SPACE,
  TAB,
} from '../text/characters.ts'
import { blockHeader } from '../tree/block-scalar.ts'
import type { Node, Tree } from '../tree/nodes.ts'
import { Scanner, UNSURE } from './fast-scanner.ts'
import { BLOCK_MAP, BLOCK_SEQ, FOLDED, LITERAL, PLAIN, TYPE_BITS, VALUE_END } from './tape-rows.ts'

const END = -1

/** Gives `undefined` for whatever is unusual, errors included. The text must hold no control characters. */
export function readFast(text: string): Tree | undefined {
  if (text.includes('\r') && /\r(?!\n)/.test(text)) return undefined
  try {
    return { text, root: new FastReader(text).document(), shares: false }
  } catch (error) {
    if (error === UNSURE) return undefined
    throw error
  }
}

/** How far the fast reader gets in a text that it does not take. */
export function unsureAt(text: string): number {
  const reader = new FastReader(text)
  try {
    reader.document()
  } catch (error) {
    if (error !== UNSURE) throw error
  }
  return reader.at
}

/** Each method that takes a row reads that member's value, and stops at the first thing after it. */
class FastReader extends Scanner {
  /** The column of the reader's position, between nodes; END after the last. */
  private indent = END

  document(): Node {
    const root = this.addRow(0, -1, -1)
    this.nextContent(0)
    if (this.indent === END) this.setValue(root, PLAIN, this.text.length, this.text.length)
    else this.blockNode(root, END)
    if (this.indent !== END) throw UNSURE
    return this.finish(root)
  }

  /** From a line's start to the first character that is not blank or a comment. */
  private nextContent(from: number): void {
    for (let line = from; line < this.text.length; line = this.lineFeed(this.at) + 1) {
      if (this.findContent(line)) {
        this.indent = this.at - line
        return
      }
    }
    this.indent = END
  }

  /** Skips spaces, and tells whether more than a comment is left on the line. */
  private findContent(from: number): boolean {
    const { codes } = this
    let at = from
    while (codes[at] === SPACE) at++
    this.at = at
    const code = codes[at]!
    if (code === TAB) throw UNSURE
    return code > SPACE && (code !== HASH || (at > 0 && codes[at - 1]! > SPACE))
  }

  private finishLine(): void {
    if (this.findContent(this.at)) throw UNSURE
    this.nextContent(this.lineFeed(this.at) + 1)
  }

  private atDash(): boolean {
    return this.codes[this.at] === DASH && this.codes[this.at + 1]! <= SPACE
  }

  private blockNode(row: number, parent: number): void {
    if (this.atDash()) return this.blockSeq(row)
    const start = this.at
    const first = this.key()
    if (first < 0) this.inlineNode(row, parent)
    else this.blockMap(row, start, first)
  }

  private blockSeq(row: number): void {
    this.enter()
    const { indent, at: start } = this
    let item: number
    let count = 0
    do {
      this.checkCount(++count)
      const dash = this.at
      item = this.addRow(dash, -1, dash + 1)
      if (this.findContent(dash + 1)) this.indent += this.at - dash
      else this.finishLine()
      if (this.indent > indent) this.blockNode(item, indent)
      else this.setValue(item, PLAIN, dash + 1, dash + 1)
    } while (this.indent === indent && this.atDash())
    if (this.indent > indent) throw UNSURE
    this.setValue(row, BLOCK_SEQ, start, this.tape[item + VALUE_END]!)
    this.leave()
  }

  private blockMap(row: number, start: number, first: number): void {
    this.enter()
    const { indent } = this
    for (let entry = first, count = 0; entry >= 0; entry = this.key()) {
      this.checkCount(++count)
      const afterMark = this.at
      if (this.findContent(afterMark)) this.inlineNode(entry, indent)
      else {
        this.finishLine()
        if (this.indent > indent || (this.indent === indent && this.atDash())) this.blockNode(entry, indent)
        else this.setValue(entry, PLAIN, afterMark, afterMark)
      }
      if (this.indent > indent) break
      if (this.indent < indent) {
        this.setValue(row, BLOCK_MAP, start, this.tape[entry + VALUE_END]!)
        return this.leave()
      }
    }
    throw UNSURE
  }

  /** Reads a key and its colon, and gives its row; or stays put and gives -1. */
  private key(): number {
    const { codes, at: start } = this
    if (codes[start] === DOUBLE_QUOTE || codes[start] === SINGLE_QUOTE) this.quoted()
    else if (this.startsPlain()) this.at = this.plainLine(start)
    else return -1
    const end = this.at
    let colon = end
    while (codes[colon] === SPACE) colon++
    const isKey = codes[colon] === COLON && codes[colon + 1]! <= SPACE
    this.at = isKey ? colon + 1 : start
    if (isKey) this.checkKey(start, end)
    return isKey ? this.addRow(start, end, colon + 1) : -1
  }

  /** A node that may follow a key on its line: anything but a block collection. */
  private inlineNode(row: number, parent: number): void {
    const start = this.at
    const code = this.codes[start]!
    if (this.startsPlain()) return this.plainLines(row, parent)
    if (code === DOUBLE_QUOTE || code === SINGLE_QUOTE) this.setValue(row, this.quoted(), start, this.at)
    else if (code === OPEN_MAP || code === OPEN_SEQ) this.flowNode(row)
    else this.blockScalar(row, parent)
    this.finishLine()
  }

  private blockScalar(row: number, parent: number): void {
    const { codes, text, at: start } = this
    const header = blockHeader(text, start)
    let end = start + header.length
    if (!header || parent === END || this.findContent(end)) throw UNSURE
    const stated = header.length > 1 ? Number(/\d/.exec(header) ?? 0) : 0
    const keeps = header.includes('+')
    // 0 until the first line of text sets it.
    let indent = stated && parent + stated
    let widestBlank = 0
    for (let line = this.lineFeed(this.at) + 1, feed = 0; line < text.length; line = feed + 1) {
      let first = line
      while (codes[first] === SPACE) first++
      feed = this.lineFeed(first)
      const last = codes[feed - 1] === CR ? feed - 1 : feed
      if (first >= last) widestBlank = Math.max(widestBlank, first - line)
      else if (indent === 0 && first - line > parent) {
        indent = first - line
        if (widestBlank > indent || codes[first] === TAB) throw UNSURE
      } else if (indent === 0 || first - line < indent) break
      if (keeps || (indent > 0 && last - line > indent)) end = last
    }
    this.setValue(row, (header.startsWith('|') ? LITERAL : FOLDED) + (indent << TYPE_BITS), start, end)
    this.at = end
  }

  private plainLines(row: number, parent: number): void {
    const { codes, at: start } = this
    for (;;) {
      const end = this.plainLine(this.at)
      let line = end
      let next = end
      for (let code = codes[next]; code === SPACE || code === LF || code === CR; code = codes[++next]) {
        if (code === LF) line = next + 1
      }
      const code = codes[next]!
      const startsLine = line > end && code > SPACE && code !== HASH
      this.at = startsLine ? next : end
      if (startsLine && next - line > parent) {
        if (code === COLON) throw UNSURE
        continue
      }
      this.checkPlain(start, end)
      this.setValue(row, PLAIN, start, end)
      if (startsLine) this.indent = next - line
      else this.finishLine()
      return
    }
  }

  /** The end of a plain scalar's words, before a colon, a comment or the line's end. */
  private plainLine(from: number): number {
    const { codes } = this
    let end = from
    for (let at = from; ; at++) {
      const code = codes[at]!
      if (code > COLON) end = at + 1
      else if (code === SPACE) continue
      else if (code === TAB) throw UNSURE
      else if (code < SPACE || (code === HASH && at > end)) return end
      else if (code === COLON && codes[at + 1]! <= SPACE) return end
      else end = at + 1
    }
  }
}
