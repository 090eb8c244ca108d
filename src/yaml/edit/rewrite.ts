// Replaces parts of scalars where they stand, keys included, so that folds, escapes and anchors survive.
import { column, lineBreakAt, lineEnd } from '../text/lines.ts'
import { PLACEHOLDER } from '../text/placeholder.ts'
import { blockHeader, blockScalarText, scanBlockScalar } from '../tree/block-scalar.ts'
import { winners } from '../tree/evaluate.ts'
import {
  isBlockScalar,
  isMerge,
  resolved,
  scalar,
  YamlError,
  type Node,
  type Scalar,
  type Tree,
} from '../tree/nodes.ts'
import { scalarText, scalarValue } from '../tree/scalars.ts'
import { resolvePlain } from '../value/plain.ts'
import { canBePlain, doubleQuoted, literal, singleQuoted } from '../value/quote.ts'
import type { Path, Primitive } from '../value/values.ts'
import { Document } from './document.ts'
import { replaceWord } from './edit-block.ts'
import { applySplices, type Splice } from './splice.ts'

/** A string in a document. */
export interface Word {
  text: string
  /** For a key, the path of its map. */
  path: Path
  isKey: boolean
  /** Written with no quotes, block header or tag. */
  bare: boolean
  /** Where in the document `part` of it stands. */
  offsetOf: (part: string) => number
}

export interface Rewrite {
  /** The whole new text. */
  text: string
  /** The replacements that led to it, in order. */
  parts: [from: string, to: string][]
  /** Read the text as an unquoted scalar, to give a number, a boolean or null. */
  typed?: boolean
}

export type Rewriter = (word: Word) => Rewrite | undefined

interface Context {
  path: Path
  /** The column of the block collection around. */
  column: number
  flow: boolean
  json: boolean
}

const newValue = (rewrite: Rewrite): Primitive => (rewrite.typed ? resolvePlain(rewrite.text) : rewrite.text)

/** Offers `rewriter` every string that contains `needle`. It may be offered one more than once. */
export function rewriteWords(document: Document, needle: string, rewriter: Rewriter): Document {
  if (!document.text.includes(needle)) return document
  let result = document.edit((tree) => new Rewriting(tree, needle, rewriter).run())
  if (result === document || !document.tree.shares) return result
  // An alias may stand in a field of another type than its anchor.
  for (const [path, value] of new Rewriting(document.tree, needle, rewriter).wanted()) {
    if (result.get(path) !== value) result = result.with(path, value)
  }
  return result
}

class Rewriting {
  private readonly tree: Tree
  private readonly needle: string
  private readonly rewriter: Rewriter
  private readonly splices: Splice[] = []

  constructor(tree: Tree, needle: string, rewriter: Rewriter) {
    this.tree = tree
    this.needle = needle
    this.rewriter = rewriter
  }

  run(): string {
    this.walk(this.tree.root, { path: [], column: -1, flow: false, json: false })
    return applySplices(this.tree.text, this.splices)
  }

  /** The value that each rewritten path should have, aliases followed. */
  *wanted(outer: Node = this.tree.root, path: Path = []): Generator<[Path, Primitive]> {
    const node = resolved(outer)
    if (node.kind === 'scalar') {
      const rewrite = this.ask(node, path, false)
      if (rewrite) yield [path, newValue(rewrite)]
    } else if (node.kind === 'seq') {
      for (const [index, { value }] of node.members.entries()) yield* this.wanted(value, [...path, index])
    } else {
      for (const [name, { key, value }] of winners(this.tree, node)) {
        yield* this.wanted(value, [...path, this.ask(resolved(key), path, true)?.text ?? name])
      }
    }
  }

  private holdsNeedle(node: Node): boolean {
    return this.tree.text.slice(node.start, node.end).includes(this.needle)
  }

  private ask(node: Node, path: Path, isKey: boolean): Rewrite | undefined {
    if (node.kind !== 'scalar' || !this.holdsNeedle(node)) return undefined
    const text = scalarValue(this.tree.text, node)
    if (typeof text !== 'string') return undefined
    const source = this.tree.text.slice(node.start, node.end)
    const offsetOf = (part: string): number => node.start + Math.max(0, source.indexOf(part))
    const bare = node.style === 'plain' && node.properties?.tag === undefined
    return this.rewriter({ text, path, isKey, bare, offsetOf })
  }

  private walk(node: Node, context: Context, isKey = false): string | undefined {
    if (node.kind === 'alias' || !this.holdsNeedle(node)) return undefined
    const { text } = this.tree
    if (node.kind === 'scalar') {
      const rewrite = this.ask(node, context.path, isKey)
      if (rewrite) this.splices.push(...spell(text, node, rewrite, context))
      return rewrite?.text
    }
    const json = node.flow && (node.kind === 'map' ? text[node.members[0]?.start ?? 0] === '"' : context.json)
    const inner = { ...context, flow: node.flow, json, column: node.flow ? -1 : column(text, node.start) }
    const below = (step: string | number): Context => ({ ...inner, path: [...context.path, step] })
    if (node.kind === 'seq') {
      for (const [index, { value }] of node.members.entries()) this.walk(value, below(index))
      return undefined
    }
    const oldNames = new Map<string, string>()
    for (const entry of node.members) {
      const name = this.walk(entry.key, inner, true) ?? entry.name
      if ((oldNames.get(name) ?? entry.name) !== entry.name) {
        throw new YamlError(
          entry.start,
          'two keys would become one',
          'Give the variables in them different values.',
        )
      }
      oldNames.set(name, entry.name)
      this.walk(entry.value, isMerge(entry) ? inner : below(name))
    }
    return undefined
  }
}

function spell(text: string, node: Scalar, rewrite: Rewrite, context: Context): Splice[] {
  const inPlace = rewrite.typed ? undefined : spellInPlace(text, node, rewrite, context)
  if (inPlace !== undefined) return [{ start: node.start, end: node.end, text: inPlace }]
  const value = newValue(rewrite)
  // A mode such as 0644 reads best as it was given.
  const asGiven = !context.json && typeof value === 'number'
  const word = typeof value === 'string' ? doubleQuoted(value) : asGiven ? rewrite.text : String(value)
  if (!isBlockScalar(node)) return [replaceWord(text, node, word)]
  const headerEnd = node.start + blockHeader(text, node.start).length
  const body = { start: lineEnd(text, headerEnd), end: node.end, text: '' }
  return [replaceWord(text, { ...node, end: headerEnd }, word), body]
}

/** The scalar's source with only the parts replaced, if that reads as it should. */
function spellInPlace(text: string, node: Scalar, rewrite: Rewrite, context: Context): string | undefined {
  if (node.properties?.tag === '!!binary' || !styleHolds(node, rewrite, context.flow)) return undefined
  const old = text.slice(node.start, node.end)
  let at = isBlockScalar(node) ? lineEnd(old, 0) : 0
  let source = old.slice(0, at)
  for (const [from, to] of rewrite.parts) {
    const found = old.indexOf(from, at)
    if (found < 0) return undefined
    source += old.slice(at, found) + escaped(text, node, to)
    at = found + from.length
  }
  source += old.slice(at)
  const reads = isBlockScalar(node)
    ? blockScalarText(source, scanBlockScalar(source, 0, context.column))
    : scalarText(source, scalar(node.style, 0, source.length))
  return reads === rewrite.text ? source : undefined
}

function styleHolds({ style }: Scalar, { text, parts }: Rewrite, inFlow: boolean): boolean {
  if (style === 'double') return true
  if (style === 'single') return parts.every(([, to]) => singleQuoted(to) !== undefined)
  if (style !== 'plain') return literal(text.replace(/^\n+|\n+$/g, '')) !== undefined
  // A placeholder that was left unfilled stays bare, while one that came in a value is only text.
  const isInert = ([from, to]: [string, string]): boolean => from === to || !/\n|\{\{/.test(to)
  return parts.every(isInert) && canBePlain(text.replace(PLACEHOLDER, 'x').replaceAll('\n', ' '), inFlow)
}

function escaped(text: string, node: Scalar, part: string): string {
  if (node.style === 'double') return doubleQuoted(part).slice(1, -1)
  if (node.style === 'single') return part.replaceAll("'", "''")
  if (!part.includes('\n')) return part
  const lineBreak = lineBreakAt(text, node.start)
  return part.replace(/\n(?=(\n)?)/g, (_, blank) => (blank ? lineBreak : lineBreak + ' '.repeat(node.indent)))
}
