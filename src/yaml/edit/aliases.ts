import {
  type Alias,
  type Entry,
  isMerge,
  type Member,
  type Node,
  resolved,
  type Tree,
  visit,
} from '../tree/nodes.ts'
import { valueOf, memberAt, nodeAt } from '../tree/evaluate.ts'
import { Document } from './document.ts'
import { Editor } from './editor.ts'
import { type Path, type Value, equal, getIn, isMap, mapIn, removeIn, setIn } from '../value/values.ts'
import { groupBy, remember } from '../../base/collections.ts'
// An edit changes one place, so it writes out the aliases that it would otherwise change too. This makes the same edit with them.

interface Change {
  path: Path
  /** Nothing for a key that goes. */
  value: Value | undefined
}

function changesOf(old: Value | undefined, fresh: Value | undefined, path: Path): Change[] {
  const below = (step: string | number): Change[] =>
    changesOf(getIn(old, [step]), getIn(fresh, [step]), [...path, step])
  if (isMap(old) && isMap(fresh))
    return [...new Set([...Object.keys(old), ...Object.keys(fresh)])].flatMap(below)
  const isAppended =
    Array.isArray(old) && Array.isArray(fresh) && old.every((item, at) => equal(item, fresh[at]))
  if (Array.isArray(old) && Array.isArray(fresh) && (old.length === fresh.length || isAppended))
    return [...fresh.keys()].flatMap(below)
  return equal(old, fresh) ? [] : [{ path, value: fresh }]
}

/** The changes, by the nodes that they are written at. */
class Overlay {
  private readonly tree: Tree
  private readonly replaced = new Map<Node, Value>()
  private readonly removed = new Set<Member>()
  private readonly added = new Map<Node, Change[]>()

  constructor(tree: Tree, changes: readonly Change[]) {
    this.tree = tree
    for (const { path, value } of changes) {
      const parent = resolved(nodeAt(tree, path.slice(0, -1)) ?? tree.root)
      const member = path.length > 0 ? memberAt(tree, parent, path.at(-1) ?? '') : undefined
      if (path.length === 0) this.replaced.set(parent, value ?? null)
      else if (!member) remember(this.added, parent, () => []).push({ path: path.slice(-1), value })
      else if (value === undefined) this.removed.add(member)
      else this.replaced.set(resolved(member.value), value)
    }
  }

  /** Unless they `follow`, aliases read as they did. */
  valueOf(node: Node, follow: boolean): Value {
    if (node.kind === 'alias') return follow ? this.valueOf(node.target, true) : valueOf(this.tree, node)
    if (this.replaced.has(node)) return this.replaced.get(node) ?? null
    if (node.kind === 'scalar') return valueOf(this.tree, node)
    const entryOf = (entry: Entry): [string, Value][] => {
      const value = this.valueOf(entry.value, follow)
      if (!isMerge(entry)) return this.removed.has(entry) ? [] : [[entry.name, value]]
      return [value]
        .flat()
        .toReversed()
        .flatMap((source) => Object.entries(mapIn(source)))
    }
    const own: Value =
      node.kind === 'seq'
        ? node.members.map(({ value }) => this.valueOf(value, follow))
        : Object.fromEntries(node.members.flatMap(entryOf))
    return applied(own, this.added.get(node) ?? [])
  }
}

const applied = (start: Value, changes: readonly Change[]): Value =>
  changes.reduce(
    (result, { path, value }) => (value === undefined ? removeIn(result, path) : setIn(result, path, value)),
    start,
  )

/** The edit from `before` to `after`, made where each value is written, so that all that share it change. */
export function withAliasesFollowing(before: Document, after: Document): Document {
  const { tree } = before
  const changes = changesOf(before.get([]), after.get([]), [])
  const overlay = new Overlay(tree, changes)
  const written = before.edit((whole) => {
    const editor = new Editor(whole)
    editor.reconcile({ node: whole.root }, overlay.valueOf(tree.root, false))
    return editor.resultWithAliases()
  })
  // Places that share a value may have been given different ones.
  return written.with([], applied(overlay.valueOf(tree.root, true), changes))
}

/** The name of an anchor that has fewer aliases after an edit. */
export function anchorLeft(before: Document, after: Document): string | undefined {
  const aliasesIn = ({ tree }: Document): Map<string | undefined, Alias[]> => {
    const aliases: Alias[] = []
    visit(tree.root, (node) => node.kind === 'alias' && aliases.push(node))
    return groupBy(aliases, ({ target }) => target.properties?.anchor)
  }
  const left = aliasesIn(after)
  return [...aliasesIn(before)].find(([anchor, { length }]) => (left.get(anchor)?.length ?? 0) < length)?.[0]
}
