// Compares nodes with the values that they should have, and gathers splices for what differs.
import { blockEnd, indentation, lineStart } from '../text/lines.ts'
import { readsAs, valueOf, winners } from '../tree/evaluate.ts'
import {
  hasBrackets,
  isMerge,
  outerStart,
  visit,
  type Alias,
  type Collection,
  type Entry,
  type MapNode,
  type Member,
  type Node,
  type SeqNode,
  type Tree,
} from '../tree/nodes.ts'
import { isCollection, isMap, type Value, type ValueMap } from '../value/values.ts'
import { align } from './align.ts'
import { changeBlockMembers, replaceBlockValue, replaceWord } from './edit-block.ts'
import { changeFlowMembers, flowStyleOf } from './edit-flow.ts'
import type { Addition, MemberChanges, NewEntry } from './members.ts'
import { printDocument, printFlow, printScalar, type FlowStyle } from './print.ts'
import { applySplices, insertion, type Splice } from './splice.ts'
import { DocumentStyle, type Style } from './style.ts'

/** A node in its place. The root has no parent. */
export interface Site {
  node: Node
  parent?: { site: Site; node: Collection; member: Member; step: string | number }
}

/** The index among a map's entries at which a new key goes, if not at the end. */
export type Placement = (site: Site, key: string, entries: readonly Entry[]) => number | undefined

export function childSite(site: Site, node: Collection, member: Member, step: string | number): Site {
  return { node: member.value, parent: { site, node, member, step } }
}

const NONE: ReadonlySet<Member> = new Set()

export class Editor {
  readonly text: string
  readonly style: Style
  readonly tree: Tree
  private readonly placement: Placement | undefined
  private readonly splices: Splice[] = []
  /** Where there are aliases: the nodes that no longer read as they did, and those whose text is gone. */
  private readonly touched: { changed: Set<Node>; gone: Set<Node> } | undefined

  constructor(tree: Tree, placement?: Placement) {
    this.tree = tree
    this.text = tree.text
    this.style = new DocumentStyle(tree)
    this.placement = placement
    this.touched = tree.shares ? { changed: new Set(), gone: new Set() } : undefined
  }

  /** The edited text. An alias whose anchor has changed or gone is expanded, as is any that `expands` picks. */
  result(expands?: (alias: Alias) => boolean): string {
    if (!this.touched) return applySplices(this.text, this.splices)
    const changed = new Set(this.touched.changed)
    const wanted = (alias: Alias): boolean => changed.has(alias.target) || expands?.(alias) === true
    // The lines of an expanded alias go before any that were added after it.
    const edits = this.splices.splice(0)
    this.expandAliases({ node: this.tree.root }, wanted)
    return applySplices(this.text, [...this.splices, ...edits])
  }

  /** The edited text, in which aliases follow their anchors. Only one whose anchor is gone is expanded. */
  resultWithAliases(): string {
    const edits = this.splices.splice(0)
    const isLost = ({ target: { properties } }: Alias): boolean =>
      edits.some(
        ({ start, end, text }) =>
          properties &&
          start <= properties.start &&
          properties.start < end &&
          !text.includes(`&${properties.anchor}`),
      )
    this.expandAliases({ node: this.tree.root }, isLost)
    return applySplices(this.text, [...this.splices, ...edits])
  }

  reconcile(site: Site, value: Value): void {
    const { node } = site
    if (node.kind === 'map' && isMap(value) && hasBrackets(node)) this.reconcileMap(site, node, value)
    else if (node.kind === 'seq' && Array.isArray(value)) this.reconcileSeq(site, node, value)
    else if (!readsAs(this.tree, node, value)) this.replace(site, value)
  }

  /** Adds entries to a map that has some, and none of these names. */
  addEntries(site: Site, node: MapNode, entries: NewEntry[]): void {
    this.changeMembers(
      site,
      node,
      { removed: NONE, added: this.placeEntries(site, node.members, entries) },
      null,
    )
  }

  private reconcileMap(site: Site, node: MapNode, value: ValueMap): void {
    const current = winners(this.tree, node)
    const written = new Set(node.members)
    const dropped = (name: string): boolean => !Object.hasOwn(value, name)
    // A key cannot be taken out of a merge, so then the merge is spelt out instead.
    const unmerges =
      node.members.some(isMerge) &&
      [...winners(this.tree, { ...node, members: node.members.filter(isMerge) }).keys()].some(dropped)
    const added = new Map<string, Value>()
    for (const [name, item] of Object.entries(value)) {
      const entry = current.get(name)
      const isOwn = entry !== undefined && written.has(entry)
      if (isOwn && entry.afterMark >= 0) this.reconcile(childSite(site, node, entry, name), item)
      else if (!entry || (unmerges && !isOwn) || !readsAs(this.tree, entry.value, item)) added.set(name, item)
    }
    const goes = (entry: Entry): boolean =>
      isMerge(entry) ? unmerges : dropped(entry.name) || added.has(entry.name)
    const removed = new Set(node.members.filter(goes))
    const kept = node.members.filter((entry) => !removed.has(entry))
    this.changeMembers(
      site,
      node,
      {
        removed,
        added: this.placeEntries(
          site,
          kept,
          [...added].map(([key, item]) => ({ key, value: item })),
        ),
      },
      value,
    )
  }

  private placeEntries(site: Site, kept: Entry[], added: NewEntry[]): Addition[] {
    // Only at the end is a new entry sure to win over a merge.
    const placement = this.tree.shares && kept.some(isMerge) ? undefined : this.placement
    return added.map(({ key, value }) => ({
      key,
      value,
      after: kept[(placement?.(site, key, kept) ?? kept.length) - 1],
    }))
  }

  private reconcileSeq(site: Site, node: SeqNode, values: Value[]): void {
    const { members } = node
    const same = (from: number, to: number): boolean => {
      const member = members[from]
      return member !== undefined && readsAs(this.tree, member.value, values[to])
    }
    const shorter = Math.min(members.length, values.length)
    let [head, tail] = [0, 0]
    while (head < shorter && same(head, head)) head++
    while (head + tail < shorter && same(members.length - 1 - tail, values.length - 1 - tail)) tail++
    const before = members.slice(head, members.length - tail)
    const wanted = values.slice(head, values.length - tail)
    const oldValues = before.map((member) => valueOf(this.tree, member.value))
    const sources = new Map(align(oldValues, wanted).map(([from, to]) => [to, before[from]]))

    const changes = { removed: new Set(before), added: [] as Addition[] }
    let after = members[head - 1]
    for (const [index, value] of wanted.entries()) {
      const member = sources.get(index)
      if (member) {
        changes.removed.delete(member)
        this.reconcile(childSite(site, node, member, head + index), value)
        after = member
      } else changes.added.push({ value, after })
    }
    this.changeMembers(site, node, changes, values)
  }

  /** `whole` is the collection's new value, which is printed if no member stays. */
  changeMembers(site: Site, node: Collection, changes: MemberChanges, whole: Value): void {
    if (changes.removed.size === 0 && changes.added.length === 0) return
    if (changes.removed.size === node.members.length) return this.replace(site, whole)
    changes.removed.forEach((member) => {
      if ('key' in member) this.discard((member as Entry).key)
      this.discard(member.value)
    })
    const splices = node.flow
      ? changeFlowMembers(this.text, node, changes, this.flowStyle(site, node))
      : changeBlockMembers(this, node, changes)
    this.record(site, splices)
  }

  replace(site: Site, value: Value): void {
    const { node, parent } = site
    this.discard(node)
    if (!parent) return this.record(site, [this.replaceRoot(node, value)])
    if (!parent.node.flow)
      return this.record(site, replaceBlockValue(this, parent.node, parent.member, value))
    const style = this.flowStyle(parent.site, parent.node)
    const word =
      node.kind === 'scalar' && !isCollection(value) && (node.style !== 'plain' || !style.json)
        ? printScalar(value, true, node.style)
        : printFlow(value, style, style.lines ? indentation(this.text, node.start) : '')
    // In `{a:[]}` only the bracket ends the key.
    const { start, afterMark } = parent.member
    const joinsKey =
      node.start === afterMark && node.start < node.end && !`"'`.includes(this.text.charAt(start))
    this.record(site, [replaceWord(this.text, node, joinsKey ? ` ${word}` : word)])
  }

  private replaceRoot(node: Node, value: Value): Splice {
    const { text, style } = this
    const start = outerStart(node)
    if (start === text.length) return insertion(start, printDocument(value, style))
    if ((node.kind === 'map' || node.kind === 'seq') && node.flow && node.members.length > 0) {
      return { start, end: node.end, text: printFlow(value, this.flowStyle({ node }, node), '') }
    }
    return {
      start: lineStart(text, start),
      end: blockEnd(text, node.end, 0),
      text: printDocument(value, style),
    }
  }

  private flowStyle({ parent }: Site, node: Collection): FlowStyle {
    const outer = parent?.node.flow ? this.flowStyle(parent.site, parent.node) : undefined
    return flowStyleOf(this.text, node, this.style.lineBreak, outer)
  }

  private record(site: Site, splices: Splice[]): void {
    for (const splice of splices) this.splices.push(splice)
    for (let at: Site | undefined = site; at && this.touched; at = at.parent?.site)
      this.touched.changed.add(at.node)
  }

  private discard(node: Node): void {
    const { touched } = this
    if (!touched) return
    touched.gone.add(node)
    visit(node, (inner) => touched.changed.add(inner))
  }

  private expandAliases(site: Site, wanted: (alias: Alias) => boolean): void {
    const { node } = site
    if (this.touched?.gone.has(node) || node.kind === 'scalar') return
    if (node.kind === 'alias') {
      if (wanted(node)) this.replace(site, valueOf(this.tree, node))
      return
    }
    if (node.kind === 'map') {
      for (const { key, name } of node.members) {
        if (key.kind !== 'alias' || this.touched?.gone.has(key) || !wanted(key)) continue
        this.splices.push(replaceWord(this.text, key, printScalar(name, node.flow)))
      }
    }
    for (const [index, member] of node.members.entries()) {
      this.expandAliases(childSite(site, node, member, index), wanted)
    }
  }
}
