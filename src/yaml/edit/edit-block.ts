// Splices for text in block style: members come and go by whole lines.
import { blockEnd, column, lineEnd, lineStart, nextLine, skipBlanks, startsLine } from '../text/lines.ts'
import { blockHeader } from '../tree/block-scalar.ts'
import {
  isBlockCollection,
  isBlockScalar,
  outerStart,
  type Collection,
  type Member,
  type Node,
} from '../tree/nodes.ts'
import { isCollection, type Value } from '../value/values.ts'
import type { Addition, MemberChanges } from './members.ts'
import {
  addEntry,
  addLines,
  afterColon,
  afterDash,
  printLiteral,
  printScalar,
  type Printed,
} from './print.ts'
import { deletion, insertion, type Splice } from './splice.ts'
import { dashWidth, type Style } from './style.ts'

export interface BlockText {
  text: string
  style: Style
}

const joined = (lines: string[], { lineBreak }: Style): string =>
  lines.length > 0 ? lines.join(lineBreak) + lineBreak : ''

export function changeBlockMembers(source: BlockText, node: Collection, changes: MemberChanges): Splice[] {
  const { text, style } = source
  const indent = column(text, node.start)
  const splices: Splice[] = []
  for (const addition of changes.added) {
    const lines = joined(memberLines(source, node, indent, addition), style)
    if (addition.after) splices.push(insertion(blockEnd(text, addition.after.value.end, indent), lines))
    else if (startsLine(text, node.start)) splices.push(insertion(lineStart(text, node.start), lines))
    else splices.push(insertion(node.start, lines.slice(indent) + ' '.repeat(indent)))
  }
  if (changes.removed.size === 0) return splices
  let kept: Member | undefined
  // After a dash, the next line moves up into the place of a member that goes.
  let vacant = startsLine(text, node.start) ? undefined : node.start
  for (const member of node.members) {
    if (!changes.removed.has(member)) {
      kept = member
      continue
    }
    let end = blockEnd(text, member.value.end, indent)
    const raises = member.start === vacant
    if (raises || (kept && keepsBlankLines(text, kept.value))) end = skipBlankLines(text, end)
    if (raises) vacant = end = skipBlanks(text, end)
    splices.push(deletion(raises ? member.start : lineStart(text, member.start), end))
  }
  return splices
}

function memberLines(
  { text, style }: BlockText,
  node: Collection,
  indent: number,
  { key, value, after }: Addition,
): string[] {
  const options = { style, literals: true }
  const sibling = after ?? node.members[0]
  const lines: string[] = []
  if (key !== undefined) addEntry(lines, key, value, indent, options)
  else addLines(lines, indent, '-', afterDash(value, indent, sibling ? dashWidth(text, sibling) : 2, options))
  return lines
}

function skipBlankLines(text: string, line: number): number {
  while (line < text.length && skipBlanks(text, line) === lineEnd(text, line)) line = nextLine(text, line)
  return line
}

/** Whether a node ends in a `|+` scalar, to which blank lines below it would be added. */
function keepsBlankLines(text: string, node: Node): boolean {
  const last = isBlockCollection(node) ? node.members.at(-1) : undefined
  if (last) return keepsBlankLines(text, last.value)
  return isBlockScalar(node) && blockHeader(text, node.start).includes('+')
}

/** Replaces the whole value of a member of `parent`. A comment on the member's first line stays. */
export function replaceBlockValue(
  source: BlockText,
  parent: Collection,
  member: Member,
  value: Value,
): Splice[] {
  const { text, style } = source
  const { afterMark, value: old } = member
  const indent = column(text, member.start)
  const below = outerStart(old) > lineEnd(text, afterMark) || old.start > lineEnd(text, afterMark)
  const spansLines = isBlockCollection(old) || isBlockScalar(old)
  const end = spansLines ? blockEnd(text, old.end, indent) : nextLine(text, old.end)

  let headEnd = old.end
  if (below) headEnd = propertiesEnd(text, afterMark)
  else if (isBlockScalar(old)) headEnd = old.start + blockHeader(text, old.start).length
  const body = nextLine(text, headEnd)
  const oldBody = below && outerStart(old) > headEnd ? lineStart(text, outerStart(old)) : body

  const literals = oldBody === body && (spansLines || end === blockEnd(text, old.end, indent))
  const { head, lines } =
    (literals ? sameBlockScalar(old, value) : undefined) ??
    (parent.kind === 'map'
      ? afterColon(value, indent, { style, literals })
      : afterDash(value, indent, dashWidth(text, member), { style, literals }))

  const isWord = old.kind === 'scalar' && !isBlockScalar(old) && old.start < old.end
  if (isWord && !isCollection(value) && (lines.length === 0 || old.style !== 'plain')) {
    return [replaceWord(text, old, printScalar(value, false, old.style))]
  }
  const gap = text[headEnd] === '#' ? ' ' : ''
  return [
    { start: afterMark, end: headEnd, text: head + gap },
    { start: oldBody, end, text: joined(lines, style) },
  ]
}

/** Replaces a node that shares its line with others. A scalar keeps its anchor, and loses its tag. */
export function replaceWord(text: string, old: Node, word: string): Splice {
  const { anchor, tag } = old.properties ?? {}
  const start = old.kind === 'scalar' && tag === undefined ? old.start : outerStart(old)
  const gap = start === old.end && text[start - 1] !== ' ' ? ' ' : ''
  const before = old.kind === 'scalar' && tag !== undefined && anchor !== undefined ? `&${anchor} ` : gap
  return { start, end: old.end, text: before + word + (text[old.end] === '#' ? ' ' : '') }
}

function propertiesEnd(text: string, offset: number): number {
  const properties = /(?:[ \t]+[&!]\S*)*/y
  properties.lastIndex = offset
  properties.test(text)
  return properties.lastIndex
}

function sameBlockScalar(old: Node, value: Value): Printed | undefined {
  if (!isBlockScalar(old) || typeof value !== 'string' || old.indent === Infinity) return undefined
  const printed = printLiteral(value, old.indent)
  const folds = old.style === 'folded' && printed?.lines.length === 1
  return folds ? { ...printed, head: printed.head.replace('|', '>') } : printed
}
