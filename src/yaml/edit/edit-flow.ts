// Splices for text in brackets, JSON included: members come and go with their commas.
import { groupBy } from '../../base/collections.ts'
import {
  endsLine,
  indentation,
  lineEnd,
  lineStart,
  nextLine,
  skipBlanks,
  skipBlanksBack,
  startsLine,
} from '../text/lines.ts'
import { hasBrackets, outerStart, type Collection, type Member } from '../tree/nodes.ts'
import type { MemberChanges } from './members.ts'
import { printFlow, printFlowEntry, type FlowStyle } from './print.ts'
import { deletion, insertion, type Splice } from './splice.ts'

/** The style of a flow collection. What it does not show itself, it takes from the one around it. */
export function flowStyleOf(text: string, node: Collection, lineBreak: string, outer?: FlowStyle): FlowStyle {
  const [first, second] = node.members
  const style = { ...(outer ?? { json: false, comma: ', ', colon: ': ' }) }
  if (!first) return style
  if (node.kind === 'map') {
    style.json = text[first.start] === '"'
    const tight = style.json && first.afterMark === outerStart(first.value)
    style.colon = tight ? ':' : ': '
    style.comma = tight ? ',' : ', '
  } else if (!outer) style.json = text[first.start] === '"'
  if (second && !startsLine(text, second.start)) style.comma = text[second.start - 1] === ',' ? ',' : ', '
  if (!startsLine(text, first.start)) return { ...style, lines: undefined }
  const step = indentation(text, first.start).slice(indentation(text, node.start).length)
  return { ...style, lines: { lineBreak, step: step || (outer?.lines?.step ?? '') } }
}

export function changeFlowMembers(
  text: string,
  node: Collection,
  changes: MemberChanges,
  style: FlowStyle,
): Splice[] {
  const members: Member[] = node.members
  const kept = members.filter((member) => !changes.removed.has(member))
  const [firstKept, lastKept, last] = [kept[0], kept.at(-1), members.at(-1)]
  if (!firstKept || !lastKept || !last) return []
  const trailingComma = commaAfter(text, last) >= 0
  const splices = [...changes.removed].map((member) => removal(text, member, member.start < lastKept.start))
  const additions = groupBy(changes.added, (addition) => addition.after)

  for (const [after, added] of additions) {
    const sibling = after ?? firstKept
    const lineBreak = startsLine(text, sibling.start) ? style.lines?.lineBreak : undefined
    const pad = style.lines ? indentation(text, sibling.start) : ''
    const gap = lineBreak ? lineBreak + pad : style.comma.slice(1)
    const printed = added
      .map(({ key, value }) =>
        key === undefined ? printFlow(value, style, pad) : printFlowEntry(key, value, style, pad),
      )
      .join(`,${gap}`)
    if (!after) {
      splices.push(insertion(sibling.start, `${printed},${gap}`))
      continue
    }
    const comma = commaAfter(text, after)
    const { end } = after.value
    const closes = after === lastKept && !trailingComma
    const rest = Math.max(comma + 1, end)
    if (lineBreak && endsLine(text, rest)) {
      // A comment stays on the line of the member that it is about.
      if (comma < 0) splices.push(insertion(end, separator(after)))
      splices.push(insertion(lineEnd(text, rest), gap + printed + (closes ? '' : ',')))
    } else {
      splices.push(insertion(end, separator(after) + gap + printed))
      if (closes && comma >= 0) splices.push(deletion(comma, comma + 1))
    }
  }
  if (lastKept !== last && !trailingComma && !additions.has(lastKept)) {
    const comma = commaAfter(text, lastKept)
    splices.push(deletion(comma, comma + 1))
  }
  return splices
}

/** A comma straight after a bare `key:` or a tag would become part of it. */
function separator({ afterMark, value }: Member): string {
  const pair = value.kind === 'map' && !hasBrackets(value) ? value.members[0] : undefined
  if (pair) return separator(pair)
  return value.end === afterMark || (value.properties && value.start === value.end) ? ' ,' : ','
}

function commaAfter(text: string, member: Member): number {
  const gap = /(?:\s|#.*)*/y
  gap.lastIndex = member.value.end
  gap.test(text)
  return text[gap.lastIndex] === ',' ? gap.lastIndex : -1
}

function removal(text: string, member: Member, othersFollow: boolean): Splice {
  const end = Math.max(commaAfter(text, member) + 1, member.value.end)
  if (endsLine(text, end) && startsLine(text, member.start)) {
    return deletion(lineStart(text, member.start), nextLine(text, end))
  }
  if (othersFollow && !endsLine(text, end)) return deletion(member.start, skipBlanks(text, end))
  return deletion(startsLine(text, member.start) ? member.start : skipBlanksBack(text, member.start), end)
}
