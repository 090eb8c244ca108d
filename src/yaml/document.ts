import { childSite, Editor, type Placement, type Site } from './editor.ts'
import { memberAt, valueAt, valueOf } from './evaluate.ts'
import type { Tree } from './nodes.ts'
import { readTree } from './read.ts'
import { withFinalBreak } from './splice.ts'
import { PathConflict, removeIn, setIn, type Path, type Value } from './values.ts'

/** One YAML document. The text is the truth: an edit splices it, and the nodes are read again on demand. */
export class Document {
  readonly text: string
  private read: Tree | undefined

  constructor(text: string) {
    this.text = text
  }

  /** Throws a `YamlError` if the text is not YAML. */
  get tree(): Tree {
    return (this.read ??= readTree(this.text))
  }

  get(path: Path): Value | undefined {
    return valueAt(this.tree, path)
  }

  /** Throws a `PathConflict` if the path leads through a scalar, or past a list's end. */
  with(path: Path, value: Value, placement?: Placement): Document {
    return this.edit((tree) => {
      const editor = new Editor(tree, placement)
      const [site, rest] = descend(editor, tree, path)
      editor.reconcile(site, rest.length > 0 ? setIn(valueOf(tree, site.node), rest, value) : value)
      return editor.result()
    })
  }

  without(path: Path): Document {
    if (path.length === 0) throw new PathConflict('cannot be removed', 0)
    return this.edit((tree) => {
      const editor = new Editor(tree)
      const [site, above] = descend(editor, tree, path.slice(0, -1))
      const rest = path.slice(path.length - 1 - above.length)
      const value = removeIn(valueOf(tree, site.node), rest)
      const { node } = site
      // Of two equal items, a comparison of values could take the wrong one, with its comment.
      const item = node.kind === 'seq' && rest.length === 1 && memberAt(tree, node, rest[0] ?? '')
      if (item) editor.changeMembers(site, node, { removed: new Set([item]), added: [] }, value)
      else editor.reconcile(site, value)
      return editor.result()
    })
  }

  /** The document that `change` gives the text of; this one if that is the same. The tree ends in a line break. */
  edit(change: (tree: Tree) => string): Document {
    const text = withFinalBreak(this.text, (whole) =>
      change(whole === this.text ? this.tree : readTree(whole)),
    )
    return text === this.text ? this : new Document(text)
  }
}

/** Follows a path as far as its nodes are written in place, and gives the steps that are left. */
function descend(editor: Editor, tree: Tree, path: Path): [Site, Path] {
  let site: Site = { node: tree.root }
  for (const [index, step] of path.entries()) {
    const { node } = site
    const member = memberAt(tree, node, step)
    const inPlace =
      member &&
      (node.kind === 'seq' ||
        (node.kind === 'map' &&
          member.afterMark >= 0 &&
          editor.hasBrackets(node) &&
          node.members.some((entry) => entry === member)))
    if (!inPlace) return [site, path.slice(index)]
    site = childSite(site, node, member, step)
  }
  return [site, []]
}
