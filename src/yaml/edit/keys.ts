import { type Entry, isBlockScalar, type Node, type Span, type Tree } from '../tree/nodes.ts'
import { Document } from './document.ts'
import { Editor } from './editor.ts'
import type { Path } from '../value/values.ts'
import { applySplices, insertion } from './splice.ts'
import { lineEnd } from '../text/lines.ts'
import { memberAt, nodeAt } from '../tree/evaluate.ts'
import { printScalar } from './print.ts'
import { replaceWord } from './edit-block.ts'
// Edits of keys and comments, which a change of values cannot express.

function entryAt(tree: Tree, path: Path): Entry | undefined {
  const parent = nodeAt(tree, path.slice(0, -1))
  const member = parent && memberAt(tree, parent, path.at(-1) ?? '')
  return member && 'key' in member ? (member as Entry) : undefined
}

/** The key changes where it is written, so also for the aliases of its map. */
export function renameKey(document: Document, path: Path, name: string): Document {
  const key = entryAt(document.tree, path)?.key
  if (key?.kind !== 'scalar') return document
  return document.replaced(
    applySplices(document.text, [replaceWord(document.text, key, printScalar(name, true, key.style))]),
  )
}

/** Where the line of a scalar ends, if nothing but a comment follows it there. */
function restOfLine({ text }: Tree, node: Node | undefined): Span | undefined {
  const rest =
    node?.kind === 'scalar' && !isBlockScalar(node)
      ? { start: node.end, end: lineEnd(text, node.end) }
      : undefined
  return rest && /^(\s+#.*|\s*)$/.test(text.slice(rest.start, rest.end)) ? rest : undefined
}

function commentAfter(tree: Tree, node: Node | undefined): string {
  const rest = restOfLine(tree, node)
  return rest ? tree.text.slice(rest.start, rest.end).trimEnd() : ''
}

/** Gives the scalar at `to` the comment that the one at `from` had in an earlier document. */
export function carryComment(earlier: Document, from: Path, document: Document, to: Path): Document {
  const comment = commentAfter(earlier.tree, nodeAt(earlier.tree, from))
  const rest = restOfLine(document.tree, nodeAt(document.tree, to))
  return comment && rest
    ? document.replaced(applySplices(document.text, [insertion(rest.end, comment)]))
    : document
}

/** Of the entries that have one key, keeps the first that has a comment, or else the first. */
export function withoutTwins(document: Document, path: Path): Document {
  return document.edit((tree) => {
    const node = nodeAt(tree, path.slice(0, -1))
    if (node?.kind !== 'map') return tree.text
    const twins = node.members.filter(({ name }) => name === path.at(-1))
    const kept = twins.find(({ value }) => commentAfter(tree, value)) ?? twins[0]
    const editor = new Editor(tree)
    editor.changeMembers(
      { node },
      node,
      { removed: new Set(twins.filter((entry) => entry !== kept)), added: [] },
      null,
    )
    return editor.resultWithAliases()
  })
}
