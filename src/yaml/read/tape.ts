// The fast reader's result: a row of integers for each member. Nodes are made from it only where someone looks.
import { scalar, type Entry, type Member, type Node, type ScalarStyle } from '../tree/nodes.ts'
import { scalarText } from '../tree/scalars.ts'
import { keyName, resolvePlain } from '../value/plain.ts'
import {
  AFTER_MARK,
  BLOCK_MAP,
  FLOW_MAP,
  FOLDED,
  KEY_END,
  LITERAL,
  NEXT,
  ROW,
  START,
  TYPE,
  TYPE_BITS,
  VALUE_END,
  VALUE_START,
} from './tape-rows.ts'

const STYLES: ScalarStyle[] = ['plain', 'single', 'double', 'literal', 'folded']

export function nodeOf(text: string, tape: Int32Array, row: number): Node {
  const bits = tape[row + TYPE]!
  const type = bits % (1 << TYPE_BITS)
  if (type > FOLDED) return new TapedCollection(text, tape, row, type) as Node
  const indent = type < LITERAL ? 0 : bits >> TYPE_BITS || Infinity
  return scalar(STYLES[type]!, tape[row + VALUE_START]!, tape[row + VALUE_END]!, indent)
}

class TapedCollection {
  readonly kind: 'map' | 'seq'
  readonly flow: boolean
  readonly start: number
  readonly end: number
  private readonly text: string
  private readonly tape: Int32Array
  private readonly row: number
  private made: Member[] | undefined

  constructor(text: string, tape: Int32Array, row: number, type: number) {
    this.kind = type === BLOCK_MAP || type === FLOW_MAP ? 'map' : 'seq'
    this.flow = type >= FLOW_MAP
    this.start = tape[row + VALUE_START]!
    this.end = tape[row + VALUE_END]!
    this.text = text
    this.tape = tape
    this.row = row
  }

  get members(): Member[] {
    if (this.made) return this.made
    const { text, tape } = this
    const members: (Member | Entry)[] = []
    for (let row = this.row + ROW; row < tape[this.row + NEXT]!; row = tape[row + NEXT]!) {
      const start = tape[row + START]!
      const afterMark = tape[row + AFTER_MARK]!
      const value = nodeOf(text, tape, row)
      if (this.kind === 'seq') {
        members.push({ start, afterMark, value })
        continue
      }
      const style = text[start] === '"' ? 'double' : text[start] === "'" ? 'single' : 'plain'
      const key = scalar(style, start, tape[row + KEY_END]!)
      const read = style === 'plain' ? resolvePlain(text.slice(start, key.end)) : scalarText(text, key)
      members.push({
        start,
        afterMark,
        value,
        key,
        name: typeof read === 'string' ? read : (keyName(read) ?? ''),
      })
    }
    return (this.made = members)
  }
}
