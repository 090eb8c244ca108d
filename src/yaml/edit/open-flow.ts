// Turns flow collections, and so JSON, into block style.
import { lineStart } from '../text/lines.ts'
import { valueOf } from '../tree/evaluate.ts'
import { visit, type Collection, type Tree } from '../tree/nodes.ts'
import type { Document } from './document.ts'
import { childSite, Editor, type Site } from './editor.ts'
import { printDocument } from './print.ts'

/** One that has comments inside stays, since they would be lost. */
export function openFlow(document: Document): Document {
  const { text, root } = document.tree
  if (
    (root.kind === 'map' || root.kind === 'seq') &&
    root.flow &&
    root.members.length > 0 &&
    !hasComment(document.tree, root)
  ) {
    const after = text.slice(root.end).replace(/^[ \t]*\r?\n?/, '')
    const { style } = new Editor(document.tree)
    return document.replaced(
      text.slice(0, lineStart(text, root.start)) + printDocument(valueOf(document.tree), style) + after,
    )
  }
  return document.edit((tree) => {
    const editor = new Editor(tree)
    const open = (site: Site): void => {
      const { node } = site
      if (node.kind !== 'map' && node.kind !== 'seq') return
      if (!node.flow) {
        for (const [index, member] of node.members.entries())
          if (member.afterMark >= 0) open(childSite(site, node, member, index))
      } else if (site.parent && node.members.length > 0 && !hasComment(tree, node))
        editor.replace(site, valueOf(tree, node))
    }
    open({ node: tree.root })
    return editor.result()
  })
}

function hasComment({ text }: Tree, node: Collection): boolean {
  if (!text.slice(node.start, node.end).includes('#')) return false
  let [gaps, at] = ['', node.start]
  visit(node, (inner) => {
    if (inner.kind !== 'scalar') return
    gaps += text.slice(at, inner.start)
    at = inner.end
  })
  return (gaps + text.slice(at, node.end)).includes('#')
}
