// Puts a map's entries in another order, each with the comments above it.
import { blockEnd, column, lineStart, startsLine } from '../text/lines.ts'
import { nodeAt, readsAs, valueOf } from '../tree/evaluate.ts'
import { YamlError, type Entry, type MapNode, type Span, type Tree } from '../tree/nodes.ts'
import type { Path } from '../value/values.ts'
import { Document } from './document.ts'
import { Editor } from './editor.ts'
import { commentsAbove } from './items.ts'
import { applySplices } from './splice.ts'

/** Moves the keys named in `first` to the front of the map at `path`. No value ever changes. */
export function reorder(document: Document, path: Path, first: readonly string[]): Document {
  const move = (from: Document): Document | undefined => {
    const moved = from.edit((tree) => moveEntries(tree, path, first))
    return moved === from || sameValue(from, moved) ? moved : undefined
  }
  // An alias cannot move above its anchor, and the order of a merge is part of its meaning.
  return move(document) ?? move(document.edit((tree) => new Editor(tree).result(() => true))) ?? document
}

function sameValue(before: Document, after: Document): boolean {
  try {
    return readsAs(after.tree, after.tree.root, valueOf(before.tree))
  } catch (error) {
    if (error instanceof YamlError) return false
    throw error
  }
}

function moveEntries(tree: Tree, path: Path, first: readonly string[]): string {
  const { text } = tree
  const map = nodeAt(tree, path)
  if (map?.kind !== 'map') return text
  const rank = ({ name }: Entry): number => (first.includes(name) ? first.indexOf(name) : first.length)
  const places = spansOf(text, map, map === tree.root)
  const sorted = places.toSorted((a, b) => rank(a.entry) - rank(b.entry))
  if (sorted.every((place, index) => place === places[index])) return text
  // A block map that starts after a dash has no indentation of its own on that line.
  const dashed = !map.flow && !startsLine(text, map.start)
  const pad = ' '.repeat(column(text, map.start))
  const splices = places.map((place, index) => {
    const from = sorted[index] ?? place
    const moved = (dashed && from === places[0] ? pad : '') + text.slice(from.start, from.end)
    return { start: place.start, end: place.end, text: dashed && index === 0 ? moved.trimStart() : moved }
  })
  return applySplices(text, splices)
}

function spansOf(text: string, map: MapNode, isRoot: boolean): (Span & { entry: Entry })[] {
  const indent = column(text, map.start)
  let end = 0
  return map.members.map((entry, index) => {
    if (map.flow) return { entry, start: entry.start, end: entry.value.end }
    const top = commentsAbove(text, entry.start, isRoot && index === 0 ? headingEnd(text, entry) : end)
    end = blockEnd(text, entry.value.end, indent)
    return { entry, start: startsLine(text, entry.start) ? top : entry.start, end }
  })
}

/** Comments at the top are about the whole document if a tool wrote them, or if they stand over what says its type. */
function headingEnd(text: string, { start, name }: Entry): number {
  const line = lineStart(text, start)
  if (name === 'apiVersion' || name === 'kind') return line
  return /^[^]*# *(Source|yaml-language-server):.*\r?\n/.exec(text.slice(0, line))?.[0].length ?? 0
}
