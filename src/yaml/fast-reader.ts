// Reads ordinary YAML and JSON in one pass, to the same nodes as the full reader and ten times as fast.
import { blockHeader, scanBlockScalar } from './block-scalar.ts'
import { COLON, CR, DASH, DOUBLE_QUOTE, HASH, isGap, LF, OPEN_MAP, OPEN_SEQ } from './fast-scanner.ts'
import { Scanner, SINGLE_QUOTE, SPACE, TAB, UNSURE } from './fast-scanner.ts'
import { scalar, type Entry, type Member, type Node, type Scalar, type Tree } from './nodes.ts'

const END = -1

/** Gives `undefined` for whatever is unusual, errors included. */
export function readFast(text: string, keptDepth = Infinity): Tree | undefined {
  if (/\r(?!\n)/.test(text)) return undefined
  try {
    return { text, root: new FastReader(text, keptDepth).document(), shares: false }
  } catch (error) {
    if (error === UNSURE) return undefined
    throw error
  }
}

class FastReader extends Scanner {
  /** The column of the reader's position, between nodes; END after the last. */
  private indent = END

  document(): Node {
    this.nextContent()
    if (this.indent === END) return scalar('plain', this.text.length, this.text.length)
    const root = this.blockNode(END)
    if (this.indent !== END) throw UNSURE
    return root
  }

  /** From a line's start to the first character that is not blank or a comment. */
  private nextContent(): void {
    while (this.at < this.text.length) {
      const line = this.at
      if (this.skipSpacesToContent()) {
        this.indent = this.at - line
        return
      }
      this.at = this.lineFeed() + 1
    }
    this.indent = END
  }

  /** Whether more than a comment is left on the line. */
  private skipSpacesToContent(): boolean {
    while (this.peek() === SPACE) this.at++
    const code = this.peek()
    if (code === TAB) throw UNSURE
    return !isGap(code) && !(code === HASH && isGap(this.peek(-1)))
  }

  private finishLine(): void {
    if (this.skipSpacesToContent()) throw UNSURE
    this.at = this.lineFeed() + 1
    this.nextContent()
  }

  private atDash(): boolean {
    return this.peek() === DASH && isGap(this.peek(1))
  }

  private blockNode(parent: number): Node {
    if (this.atDash()) return this.blockSeq()
    const key = this.key()
    return key ? this.blockMap(key) : this.inlineNode(parent)
  }

  private blockSeq(): Node {
    this.enter()
    const { indent, at: start } = this
    const members: Member[] = []
    let value: Node
    do {
      const dash = this.at++
      if (this.skipSpacesToContent()) {
        this.indent += this.at - dash
        value = this.blockNode(indent)
      } else {
        this.finishLine()
        value = this.indent > indent ? this.blockNode(indent) : scalar('plain', dash + 1, dash + 1)
      }
      members.push({ start: dash, afterMark: dash + 1, value })
    } while (this.indent === indent && this.atDash())
    if (this.indent > indent) throw UNSURE
    return this.leave({ kind: 'seq', flow: false, start, end: value.end, members })
  }

  private blockMap(first: Scalar): Node {
    this.enter()
    const { indent } = this
    const members: Entry[] = []
    for (let key: Scalar | undefined = first; key; key = this.key()) {
      const afterMark = ++this.at
      const value = this.skipSpacesToContent() ? this.inlineNode(indent) : this.valueBelow(indent, afterMark)
      members.push({ start: key.start, afterMark, value, key, name: this.nameOf(key) })
      if (this.indent > indent) break
      if (this.indent < indent) {
        return this.leave({ kind: 'map', flow: false, start: first.start, end: value.end, members })
      }
    }
    throw UNSURE
  }

  private valueBelow(indent: number, afterMark: number): Node {
    this.finishLine()
    if (this.indent > indent) return this.blockNode(indent)
    return this.indent === indent && this.atDash() ? this.blockSeq() : scalar('plain', afterMark, afterMark)
  }

  /** Reads up to a key's colon, or stays put if there is no key here. */
  private key(): Scalar | undefined {
    const start = this.at
    const code = this.peek()
    let key: Scalar | undefined
    if (code === DOUBLE_QUOTE || code === SINGLE_QUOTE) key = this.quoted()
    else if (!this.atDash() && this.startsPlain()) key = this.plain(start, this.plainLine())
    while (this.peek() === SPACE) this.at++
    if (key && this.peek() === COLON && isGap(this.peek(1))) return key
    this.at = start
    return undefined
  }

  /** A node that may follow a key on its line: anything but a block collection. */
  private inlineNode(parent: number): Node {
    const code = this.peek()
    let node: Node
    if (code === DOUBLE_QUOTE || code === SINGLE_QUOTE) node = this.quoted()
    else if (this.startsPlain()) node = this.plainLines(parent)
    else if (code === OPEN_MAP || code === OPEN_SEQ) node = this.flowNode()
    else node = this.blockScalar(parent)
    this.finishLine()
    return node
  }

  private blockScalar(parent: number): Scalar {
    const start = this.at
    const header = blockHeader(this.text, start)
    this.at += header.length
    if (!header || parent === END || this.skipSpacesToContent()) throw UNSURE
    const body = this.lineFeed() + 1
    // Before the first line of text, spaces decide the indentation in ways that readers disagree on.
    const first = /[ \r\n]*/y
    first.lastIndex = body
    const blanks = first.exec(this.text)?.[0] ?? ''
    if (/ \r?\n/.test(blanks) || this.text.charCodeAt(body + blanks.length) === TAB) throw UNSURE
    const node = scanBlockScalar(this.text, start, parent)
    this.at = node.end
    return node
  }

  private plainLines(parent: number): Scalar {
    const { text, at: start } = this
    for (;;) {
      const end = this.plainLine()
      let line = end
      let next = end
      for (let code = text.charCodeAt(next); code === SPACE || code === LF || code === CR;) {
        if (code === LF) line = next + 1
        code = text.charCodeAt(++next)
      }
      const continues = line > end && next < text.length && next - line > parent && text[next] !== '#'
      if (!continues) return this.plain(start, end)
      if (text.charCodeAt(next) === COLON) throw UNSURE
      this.at = next
    }
  }

  /** Reads a plain scalar's words up to a colon, a comment or the line's end. */
  private plainLine(): number {
    const { text } = this
    let end = this.at
    for (let at = end; ; at++) {
      const code = text.charCodeAt(at)
      if (code > COLON) end = at + 1
      else if (code === SPACE) continue
      else if (code === TAB) throw UNSURE
      else if (isGap(code) || (code === HASH && at > end)) break
      else if (code === COLON && isGap(text.charCodeAt(at + 1))) break
      else end = at + 1
    }
    return (this.at = end)
  }
}
