import { readTree } from '../../yaml/read/read.ts'
import { visit } from '../../yaml/tree/nodes.ts'
import { scalarValue } from '../../yaml/tree/scalars.ts'
import type { Colors } from './terminal.ts'

/** Colours a document: keys, comments, and the scalars that kubectl does not read as text. */
export function highlight(text: string, colors: Colors): string {
  let result = ''
  let at = 0
  const gap = (end: number): string => text.slice(at, end).replace(/#.*/g, (comment) => colors.dim(comment))
  visit(readTree(text).root, (node, isKey) => {
    if (node.kind !== 'scalar' || node.start === node.end) return
    const source = text.slice(node.start, node.end)
    const paint = isKey ? colors.cyan : typeof scalarValue(text, node) === 'string' ? String : colors.yellow
    result += gap(node.start) + paint(source)
    at = node.end
  })
  return result + gap(text.length)
}
