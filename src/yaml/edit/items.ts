// Cuts a list inside a document into items that can be read and edited alone, and puts it together again.
import { readTree } from '../read/read.ts'
import {
  blockEnd,
  BREAK,
  column,
  countBreaks,
  endsWithBreak,
  lineBreakAt,
  lineStart,
  nextLine,
  startsLine,
} from '../text/lines.ts'
import { nodeAt } from '../tree/evaluate.ts'
import { outerStart, type Member, type SeqNode, type Tree } from '../tree/nodes.ts'
import type { Path } from '../value/values.ts'
import { Editor } from './editor.ts'

/** The text round a list's items. */
export interface Wrapper {
  head: string
  tail: string
  flow: boolean
  items: Item[]
  /** The document as it was read, where aliases between items had to be expanded to part them. */
  original?: string
}

/** An item. In block style its text is a list of one, so that it keeps its dash and its indentation. */
export interface Item {
  text: string
  /** In flow style, what parts it from the item before. */
  gap: string
  /** Lines of the document above it. */
  linesAbove: number
}

/** `undefined` unless there is a list with items, written in place, at `path`. */
export function cutItems(tree: Tree, path: Path): Wrapper | undefined {
  const list = nodeAt(tree, path)
  if (list?.kind !== 'seq' || list.members.length === 0) return undefined
  const wrapper = cut(tree.text, list)
  if (!tree.shares) return wrapper
  const itemAt = (offset: number): number =>
    offset >= list.end ? -1 : list.members.findLastIndex((member) => member.start <= offset)
  const text = new Editor(tree).result((alias) => itemAt(alias.start) !== itemAt(alias.target.start))
  const expanded = nodeAt(readTree(text), path)
  if (text === tree.text || expanded?.kind !== 'seq') return wrapper
  const parted = cut(text, expanded)
  for (const [index, item] of parted.items.entries()) item.linesAbove = wrapper.items[index]?.linesAbove ?? 0
  return { ...parted, original: tree.text }
}

function cut(text: string, list: SeqNode): Wrapper {
  const indent = column(text, list.start)
  const begin = (member: Member): number =>
    startsLine(text, member.start) ? lineStart(text, member.start) : member.start
  const [first] = list.members
  const start = list.flow && first ? begin(first) : commentsAbove(text, list.start)
  let at = start
  let linesAbove = countBreaks(text.slice(0, at))
  const items = list.members.map((member): Item => {
    const from = list.flow ? begin(member) : at
    const end = list.flow ? member.value.end : blockEnd(text, member.value.end, indent)
    const gap = text.slice(at, from)
    const item = { text: text.slice(from, end), gap, linesAbove: linesAbove + countBreaks(gap) }
    linesAbove = item.linesAbove + countBreaks(item.text)
    at = end
    return item
  })
  return { head: text.slice(0, start), tail: text.slice(at), flow: list.flow, items }
}

/** The start of the comment lines straight above the line at `offset`, or of that line. */
export function commentsAbove(text: string, offset: number, limit = 0): number {
  let start = lineStart(text, offset)
  while (start > limit) {
    const above = lineStart(text, start - (text.startsWith('\r\n', start - 2) ? 2 : 1))
    if (above < limit || !/^[ \t]*#/.test(text.slice(above, start))) break
    start = above
  }
  return start
}

/** The document with these of its items, each with the text that it has now. */
export function joinItems(wrapper: Wrapper, kept: { item: Item; text: string }[]): string[] {
  const { head, tail, items, original } = wrapper
  const untouched = (): boolean =>
    items.every((item, i) => kept[i]?.item === item && kept[i].text === item.text)
  if (original !== undefined && kept.length === items.length && untouched()) return [original]
  const body = kept.map(({ item, text }, index) => {
    if (wrapper.flow) return (index === 0 ? '' : item.gap || (items[1]?.gap ?? ',')) + text
    return endsWithBreak(text) || index === kept.length - 1 ? text : text + lineBreakAt(head, 0)
  })
  return [head, ...body, tail]
}

/** An item's text as a document of its own. */
export function detachItem({ text, root }: Tree, flow: boolean): string {
  const member = !flow && root.kind === 'seq' ? root.members[0] : undefined
  const node = member?.value ?? root
  const undashed = member ? `${text.slice(0, member.start)} ${text.slice(member.afterMark)}` : text
  const width = Math.min(column(text, outerStart(node)), column(text, node.start))
  const margin = new RegExp(`^[ ${flow ? '\\t' : ''}]{0,${width}}`)
  let result = ''
  for (let line = 0; line < undashed.length; line = nextLine(undashed, line)) {
    result += undashed.slice(line, nextLine(undashed, line)).replace(margin, '')
  }
  return endsWithBreak(result) ? result : result + (BREAK.exec(text)?.[0] ?? '\n')
}
