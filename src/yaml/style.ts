import { column, lineBreakAt, skipBlanks, startsLine } from './lines.ts'
import { isBlockCollection, type Collection, type Member, type Node, type Tree } from './nodes.ts'

/** How a document lays out its blocks, for new text to follow. */
export interface Style {
  readonly lineBreak: string
  /** How much further in a map stands than its key. */
  readonly step: number
  /** How much further in a list's dashes stand than its key. */
  readonly dashIndent: number
}

export const DEFAULT_STYLE: Style = { lineBreak: '\n', step: 2, dashIndent: 0 }

/** Each measure is taken from the document's first example of it, and only when it is asked for. */
export function styleOf({ text, root }: Tree): Style {
  const measure = (kind: Collection['kind']): number | undefined => {
    const entry = findEntry(root, ({ value }) => {
      return isBlockCollection(value) && value.kind === kind && startsLine(text, value.start)
    })
    return entry && column(text, entry.value.start) - column(text, entry.start)
  }
  let step: number | undefined
  let dashIndent: number | undefined
  return {
    lineBreak: lineBreakAt(text, root.start),
    get step() {
      return (step ??= measure('map') ?? DEFAULT_STYLE.step)
    },
    get dashIndent() {
      return (dashIndent ??= measure('seq') ?? DEFAULT_STYLE.dashIndent)
    },
  }
}

/** The columns from an item's dash to its value. */
export function dashWidth(text: string, item: Member): number {
  const { start, end } = item.value
  return start < end && skipBlanks(text, item.afterMark) === start ? start - item.start : 2
}

function findEntry(node: Node, wanted: (entry: Member) => boolean): Member | undefined {
  if (!isBlockCollection(node)) return undefined
  for (const member of node.members) {
    const found = node.kind === 'map' && wanted(member) ? member : findEntry(member.value, wanted)
    if (found) return found
  }
  return undefined
}
