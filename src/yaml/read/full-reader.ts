// Turns the syntax tree of `yaml` into nodes, and checks what kubectl checks: keys, aliases, merges and tags.
import type { CST } from 'yaml'
import { column } from '../text/lines.ts'
import { scanBlockScalar } from '../tree/block-scalar.ts'
import { MAX_ALIASED_NODES, MAX_DEPTH, MAX_DOCUMENT, tooDeep } from '../tree/limits.ts'
import {
  isMerge,
  outerStart,
  resolved,
  scalar,
  YamlError,
  type Entry,
  type Member,
  type Node,
  type Properties,
  type Scalar,
  type Tree,
} from '../tree/nodes.ts'
import { scalarText, scalarValue, TYPED_TAGS } from '../tree/scalars.ts'
import { keyName, NOT_FINITE } from '../value/plain.ts'
import { parseSyntax } from './syntax.ts'

export function readFull(text: string): Tree {
  const document = parseSyntax(text)
  const reader = new FullReader(text)
  const root = reader.node(document?.value, document?.start ?? [], { column: -1, emptyAt: text.length })
  return { text, root, shares: reader.shares }
}

interface Place {
  /** The column of the block collection around the node. */
  column: number
  /** Where the node is, if it has no text. */
  emptyAt: number
}

/** How much a node holds once its aliases are expanded. */
interface Weight {
  nodes: number
  characters: number
  depth: number
}

const after = (token: CST.SourceToken | CST.FlowScalar): number => token.offset + token.source.length
const find = (tokens: CST.SourceToken[] | undefined, type: string): CST.SourceToken | undefined =>
  tokens?.find((token) => token.type === type)
const isProperty = ({ type }: CST.SourceToken): boolean => type === 'anchor' || type === 'tag'

const unexpected = (offset: number): YamlError =>
  new YamlError(offset, 'invalid YAML: unexpected text', 'Check the indentation.')

/** Refuses what YAML and kubectl read differently inside brackets: `[?a]` is a map to it, and `[!a, b]` has one item. */
function checkFlowItem(text: string, { start, key, sep = [], value }: CST.CollectionItem): void {
  const hint = 'If this is text, put it in quotes.'
  const word = [key, value].find((token) => token?.type === 'scalar' && token.source.startsWith('?'))
  if (word)
    throw new YamlError(word.offset, 'inside brackets, kubectl takes a ? for the start of a key', hint)
  const tag = [...start, ...sep].find((token) => token.type === 'tag' && /\S/.test(text.charAt(after(token))))
  if (tag) throw new YamlError(tag.offset, 'a tag has no space after it', hint)
}

class FullReader {
  shares = false
  private readonly text: string
  /** An anchor is `undefined` while its own node is being read. */
  private readonly anchors = new Map<string, Node | undefined>()
  private readonly weights = new Map<Node, Weight>()
  private readonly aliased = { nodes: 0, characters: 0 }
  private depth = 0

  constructor(text: string) {
    this.text = text
  }

  node(token: CST.Token | null | undefined, before: CST.SourceToken[], place: Place): Node {
    const marks = before.filter(isProperty)
    const last = marks.at(-1)
    const properties = this.properties(marks)
    const anchor = properties?.anchor
    if (anchor !== undefined && !/^[\w-]+$/.test(anchor)) {
      const hint = 'If this is text that starts with &, put it in quotes.'
      throw new YamlError(
        properties?.start ?? 0,
        'an anchor may hold only letters, digits, "-" and "_"',
        hint,
      )
    }
    if (anchor !== undefined) this.anchors.set(anchor, undefined)
    const emptyAt = last ? after(last) : place.emptyAt
    const node = token ? this.content(token, place) : scalar('plain', emptyAt, emptyAt)
    if (properties) node.properties = properties
    if (anchor !== undefined && !this.anchors.get(anchor)) this.anchors.set(anchor, node)
    if (node.kind === 'scalar') this.checkScalar(node)
    return node
  }

  private properties(marks: CST.SourceToken[]): Properties | undefined {
    const source = (type: string): string | undefined => {
      const token = find(marks, type)
      return token && this.text.slice(token.offset, after(token))
    }
    const tag = source('tag')?.replace(/^!<tag:yaml\.org,2002:(\w+)>$/, '!!$1')
    return marks[0] && { start: marks[0].offset, anchor: source('anchor')?.slice(1), tag }
  }

  private content(token: CST.Token, place: Place): Node {
    switch (token.type) {
      case 'alias':
      case 'scalar':
        if (this.text[token.offset] === '*') return this.alias(token)
        return scalar('plain', token.offset, after(token))
      case 'single-quoted-scalar':
        return scalar('single', token.offset, after(token))
      case 'double-quoted-scalar':
        return scalar('double', token.offset, after(token))
      case 'block-scalar':
        return scanBlockScalar(this.text, token.offset, place.column)
      case 'block-map':
      case 'block-seq':
      case 'flow-collection':
        return this.nested(token.offset, () => this.collection(token))
      default:
        throw unexpected(token.offset)
    }
  }

  private nested(offset: number, read: () => Node): Node {
    if (++this.depth > MAX_DEPTH) throw tooDeep(offset)
    const node = read()
    this.depth--
    return node
  }

  private collection(token: CST.BlockMap | CST.BlockSequence | CST.FlowCollection): Node {
    const flow = token.type === 'flow-collection'
    const items: CST.CollectionItem[] = token.items
    if (flow) for (const item of items) checkFlowItem(this.text, item)
    const span = (members: Member[]): { start: number; end: number } =>
      flow
        ? { start: token.offset, end: (token.end[0]?.offset ?? token.offset) + 1 }
        : { start: members[0]?.start ?? token.offset, end: members.at(-1)?.value.end ?? token.offset }
    if (token.type === 'block-map' || (flow && token.start.source === '{')) {
      const members = items.flatMap((item) => this.entry(item, flow) ?? [])
      return { kind: 'map', flow, ...span(members), members }
    }
    const members = items.flatMap((item) => (flow ? this.flowItem(item) : this.blockItem(item)) ?? [])
    return { kind: 'seq', flow, ...span(members), members }
  }

  private blockItem({ start, value }: CST.CollectionItem): Member | undefined {
    const dash = find(start, 'seq-item-ind')?.offset
    if (dash === undefined) return undefined
    const place = { column: column(this.text, dash), emptyAt: dash + 1 }
    return { start: dash, afterMark: dash + 1, value: this.node(value, start, place) }
  }

  private flowItem(item: CST.CollectionItem): Member | undefined {
    const pair = item.sep || find(item.start, 'explicit-key-ind') ? this.entry(item, true) : undefined
    if (!pair && !item.value && !item.start.some(isProperty)) return undefined
    // `[a: b]` holds a map that has no braces.
    const value: Node = pair
      ? { kind: 'map', flow: true, start: pair.start, end: pair.value.end, members: [pair] }
      : this.node(item.value, item.start, { column: -1, emptyAt: 0 })
    return { start: outerStart(value), afterMark: -1, value }
  }

  private entry(item: CST.CollectionItem, flow: boolean): Entry | undefined {
    const question = find(item.start, 'explicit-key-ind')
    const colon = find(item.sep, 'map-value-ind')
    const first = question ?? item.start.find(isProperty) ?? item.key ?? colon
    if (!first) return undefined
    if (!colon && item.value) throw unexpected(item.value.offset)
    const at = flow ? -1 : column(this.text, first.offset)
    const key = this.node(item.key, item.start, { column: at, emptyAt: first.offset })
    const afterMark = colon ? after(colon) : -1
    const value = this.node(item.value, item.sep ?? [], { column: at, emptyAt: colon ? afterMark : key.end })
    const entry = { start: first.offset, afterMark, value, key, name: this.nameOf(key) }
    if (isMerge(entry)) this.checkMerge(value)
    return entry
  }

  private nameOf(key: Node): string {
    const target = resolved(key)
    const name = target.kind === 'scalar' ? keyName(scalarValue(this.text, target)) : undefined
    if (name !== undefined) return name
    if (this.text.startsWith('{{', key.start - 1)) {
      const hint =
        'Render the template first, or quote it. A placeholder is {{NAME}}, in capitals, with no spaces.'
      throw new YamlError(key.start, 'an unquoted {{ … }} is neither YAML nor a placeholder', hint)
    }
    throw new YamlError(key.start, 'a key is null, a list or a map', 'Put the key in quotes.')
  }

  private checkMerge(value: Node): void {
    this.shares = true
    const target = resolved(value)
    const sources = target.kind === 'seq' ? target.members.map((member) => member.value) : [target]
    if (sources.every((source) => resolved(source).kind === 'map')) return
    throw new YamlError(value.start, '<< can merge only maps', 'Give it a map, or a list of maps.')
  }

  private checkScalar(node: Scalar): void {
    const tag = node.properties?.tag
    if (tag === undefined ? node.style !== 'plain' : !TYPED_TAGS.has(tag)) return
    if (NOT_FINITE.test(scalarText(this.text, node))) {
      throw new YamlError(
        node.start,
        'Kubernetes cannot hold .inf or .nan',
        'If this is text, put it in quotes.',
      )
    }
    if (tag !== undefined && typeof scalarValue(this.text, node) === 'string') {
      throw new YamlError(node.start, `the value does not fit its tag ${tag}`, 'Remove the tag.')
    }
  }

  private alias(token: CST.FlowScalar): Node {
    const [start, end] = [token.offset, after(token)]
    const name = this.text.slice(start + 1, end)
    const target = this.anchors.get(name)
    if (!target) {
      const what = this.anchors.has(name) ? 'stands inside its own anchor' : 'has no anchor above it'
      throw new YamlError(start, `an alias ${what}`, 'If this is text that starts with *, put it in quotes.')
    }
    const weight = this.weigh(target)
    this.aliased.nodes += weight.nodes
    this.aliased.characters += weight.characters
    if (this.depth + weight.depth > MAX_DEPTH) throw tooDeep(start)
    if (this.aliased.nodes > MAX_ALIASED_NODES || this.aliased.characters > MAX_DOCUMENT) {
      throw new YamlError(
        start,
        'aliases expand to more than a million nodes or 64 MiB',
        'Use fewer aliases.',
      )
    }
    this.shares = true
    return { kind: 'alias', start, end, target }
  }

  private weigh(outer: Node): Weight {
    const node = resolved(outer)
    if (node.kind === 'scalar') return { nodes: 1, characters: node.end - node.start, depth: 0 }
    let weight = this.weights.get(node)
    if (weight) return weight
    weight = { nodes: 1, characters: 0, depth: 1 }
    for (const member of node.members) {
      const inner = this.weigh(member.value)
      weight.nodes += inner.nodes
      weight.characters += inner.characters + Math.max(0, member.afterMark - member.start)
      weight.depth = Math.max(weight.depth, inner.depth + 1)
    }
    this.weights.set(node, weight)
    return weight
  }
}
