import { YamlError, type Scalar } from '../tree/nodes.ts'
import { Document } from './document.ts'
import { BREAK, lineBreakAt } from '../text/lines.ts'
import type { Path } from '../value/values.ts'
import { applySplices } from './splice.ts'
import { doubleQuoted } from '../value/quote.ts'
import { groupBy } from '../../base/collections.ts'
import { nodeAt } from '../tree/evaluate.ts'
// Gives a long string a new text, and keeps the way in which the rest of it is written: its folds, escapes and indentation.

/** How many places an edit is tried at before the string is written afresh. */
const MOST_TRIES = 50

export function retextAt(document: Document, path: Path, fresh: string): Document {
  const [node, old] = [nodeAt(document.tree, path), document.get(path)]
  if (node?.kind === 'scalar' && typeof old === 'string' && !document.tree.shares) {
    const source = document.text.slice(node.start, node.end)
    const sources =
      node.style === 'literal' ? [byLines(source, node, old, fresh)] : byParts(source, node, old, fresh)
    for (const text of sources) {
      const edited = document.replaced(applySplices(document.text, [{ ...node, text }]))
      if (readsAs(edited, path, fresh)) return edited
    }
  }
  return document.with(path, fresh)
}

function readsAs(document: Document, path: Path, text: string): boolean {
  try {
    return document.get(path) === text
  } catch (error) {
    if (error instanceof YamlError) return false
    throw error
  }
}

/** Each line of a literal scalar's text is one of its source. */
function byLines(source: string, { indent }: Scalar, old: string, fresh: string): string {
  const linesOf = (text: string): string[] => text.replace(/\n+$/, '').split('\n')
  const [header = '', ...written] = source.split(BREAK)
  const known = groupBy(linesOf(old).entries(), ([, line]) => line)
  const lines = linesOf(fresh).map(
    (line) =>
      written[known.get(line)?.shift()?.[0] ?? -1] ??
      (line && ' '.repeat(Math.min(indent, source.length)) + line),
  )
  return [header, ...lines, ...written.slice(linesOf(old).length)].join(lineBreakAt(source, 0))
}

/** The source with the part that differs replaced, at each place that has it. */
function* byParts(source: string, { style }: Scalar, old: string, fresh: string): Generator<string> {
  const shorter = Math.min(old.length, fresh.length)
  let [head, tail] = [0, 0]
  while (head < shorter && old[head] === fresh[head]) head++
  while (head + tail < shorter && old.at(-1 - tail) === fresh.at(-1 - tail)) tail++
  const spelt = (text: string): string =>
    style === 'double'
      ? doubleQuoted(text).slice(1, -1)
      : style === 'single'
        ? text.replaceAll("'", "''")
        : text
  // A fold may lie in the context.
  for (const context of [12, 1]) {
    const [from = '', to = ''] = [old, fresh].map((text) =>
      spelt(text.slice(Math.max(0, head - context), text.length - tail)),
    )
    if (to.includes('\n')) return
    for (
      let at = source.indexOf(from), tries = 0;
      at >= 0 && tries++ < MOST_TRIES;
      at = source.indexOf(from, at + 1)
    )
      yield source.slice(0, at) + to + source.slice(at + from.length)
  }
}
