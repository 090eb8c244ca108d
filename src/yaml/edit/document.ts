import { groupBy } from '../../base/collections.ts'
import { readTree } from '../read/read.ts'
import { memberAt, valueAt, valueOf } from '../tree/evaluate.ts'
import { hasBrackets, isMerge, type Collection, type Tree } from '../tree/nodes.ts'
import { PathConflict, removeIn, setIn, type Path, type Value } from '../value/values.ts'
import { childSite, Editor, type Placement, type Site } from './editor.ts'
import type { NewEntry } from './members.ts'
import { withFinalBreak } from './splice.ts'

export interface Assignment {
  path: Path
  value: Value
}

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

  with(path: Path, value: Value): Document {
    return this.withAll([{ path, value }])
  }

  /** Makes the assignments in order. Throws a `PathConflict` if one leads through a scalar, or past a list's end. */
  withAll(assignments: readonly Assignment[], placement?: Placement): Document {
    return this.edit((tree) => {
      const editor = new Editor(tree, placement)
      assign(editor, { node: tree.root }, assignments, 0)
      return editor.result()
    })
  }

  without(path: Path): Document {
    if (path.length === 0) throw new PathConflict('cannot be removed', path, 0)
    return this.edit((tree) => {
      const editor = new Editor(tree)
      unassign(editor, { node: tree.root }, path)
      return editor.result()
    })
  }

  replaced(text: string): Document {
    return text === this.text ? this : new Document(text)
  }

  /** The document that `change` gives the text of; this one if that is the same. The tree ends in a line break. */
  edit(change: (tree: Tree) => string): Document {
    const text = withFinalBreak(this.text, (whole) =>
      change(whole === this.text ? this.tree : readTree(whole)),
    )
    return this.replaced(text)
  }
}

/** The collection at a site, if a path can be followed into its own text: not through an alias or a merge. */
function inPlace({ tree }: Editor, { node }: Site): Collection | undefined {
  if (node.kind === 'seq') return node
  return node.kind === 'map' && hasBrackets(node) && !(tree.shares && node.members.some(isMerge))
    ? node
    : undefined
}

/** Follows the paths from step `depth` as far as they are written, so that values are built only below that. */
function assign(editor: Editor, site: Site, assignments: readonly Assignment[], depth: number): void {
  const node = inPlace(editor, site)
  if (!node || !assignments.every(({ path }) => leadsInto(editor, node, path[depth]))) {
    return editor.reconcile(site, assigned(valueOf(editor.tree, site.node), assignments, depth))
  }
  const added: NewEntry[] = []
  const follow = (group: readonly Assignment[]): void => {
    const step = group[0]?.path[depth] ?? ''
    const member = memberAt(editor.tree, node, step)
    if (member) assign(editor, childSite(site, node, member, step), group, depth + 1)
    else added.push({ key: String(step), value: assigned(null, group, depth + 1) })
  }
  if (assignments.length === 1) follow(assignments)
  else groupBy(assignments, ({ path }) => path[depth]).forEach(follow)
  if (added.length > 0 && node.kind === 'map') editor.addEntries(site, node, added)
}

/** Whether a step names a member that has room for a value, or a key that can join the others. */
function leadsInto({ tree }: Editor, node: Collection, step: string | number | undefined): boolean {
  if (node.kind === 'seq') return typeof step === 'number' && step in node.members
  // The key in `{a}` has no colon to write after.
  return typeof step === 'string' && node.members.length > 0 && memberAt(tree, node, step)?.afterMark !== -1
}

function assigned(old: Value, assignments: readonly Assignment[], depth: number): Value {
  return assignments.reduce((result, { path, value }) => setIn(result, path, value, depth), old)
}

function unassign(editor: Editor, site: Site, path: Path): void {
  const [step = '', ...rest] = path
  const node = inPlace(editor, site)
  const member = node && memberAt(editor.tree, node, step)
  if (!node) return editor.reconcile(site, removeIn(valueOf(editor.tree, site.node), path))
  if (!member) return
  if (rest.length > 0) return unassign(editor, childSite(site, node, member, step), rest)
  const gone = node.kind === 'map' ? node.members.filter(({ name }) => name === step) : [member]
  editor.changeMembers(site, node, { removed: new Set(gone), added: [] }, node.kind === 'map' ? {} : [])
}
