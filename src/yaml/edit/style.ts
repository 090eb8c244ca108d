import { column, lineBreakAt, skipBlanks, startsLine } from '../text/lines.ts'
import { isBlockCollection, type Collection, type Member, type Node, type Tree } from '../tree/nodes.ts'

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
export class DocumentStyle implements Style {
  readonly lineBreak: string
  private readonly tree: Tree
  private knownStep: number | undefined
  private knownDashIndent: number | undefined

  constructor(tree: Tree) {
    this.tree = tree
    this.lineBreak = lineBreakAt(tree.text, tree.root.start)
  }

  get step(): number {
    return (this.knownStep ??= measure(this.tree.text, this.tree.root, 'map') ?? DEFAULT_STYLE.step)
  }

  get dashIndent(): number {
    return (this.knownDashIndent ??=
      measure(this.tree.text, this.tree.root, 'seq') ?? DEFAULT_STYLE.dashIndent)
  }
}

function measure(text: string, node: Node, kind: Collection['kind']): number | undefined {
  if (!isBlockCollection(node)) return undefined
  for (const { start, value } of node.members) {
    const isExample =
      node.kind === 'map' && isBlockCollection(value) && value.kind === kind && startsLine(text, value.start)
    const found = isExample ? column(text, value.start) - column(text, start) : measure(text, value, kind)
    if (found !== undefined) return found
  }
  return undefined
}

/** The columns from an item's dash to its value. */
export function dashWidth(text: string, item: Member): number {
  const { start, end } = item.value
  return start < end && skipBlanks(text, item.afterMark) === start ? start - item.start : 2
}
