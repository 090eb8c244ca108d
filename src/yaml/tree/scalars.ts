// From a scalar's source to its text and its value.
import { BREAK } from '../text/lines.ts'
import { resolvePlain } from '../value/plain.ts'
import type { Primitive } from '../value/values.ts'
import { blockScalarText } from './block-scalar.ts'
import type { Scalar } from './nodes.ts'

// prettier-ignore
const ESCAPES: Record<string, string> = {
  0: '\0', a: '\x07', b: '\b', t: '\t', n: '\n', v: '\v', f: '\f', r: '\r', e: '\x1b',
  N: '\x85', _: '\xa0', L: '\u2028', P: '\u2029',
}
const BREAKS = /(?<![ \t])[ \t]*[\r\n][ \t\r\n]*/g
const ESCAPES_AND_BREAKS = /\\(x..|u....|U.{8}|[\r\n][ \t\r\n]*|[^])|[ \t]+(?![ \t\r\n])|[ \t\r\n]+/g

/** Tags under which a scalar is read as if it had no quotes. */
export const TYPED_TAGS = new Set(['!!int', '!!float', '!!bool', '!!null'])

/** The scalar with its quotes, escapes and folds undone, but not yet typed. */
export function scalarText(text: string, node: Scalar): string {
  switch (node.style) {
    case 'plain':
      return unfold(text.slice(node.start, node.end))
    case 'single':
      return unfold(text.slice(node.start + 1, node.end - 1)).replaceAll("''", "'")
    case 'double':
      return unescape(text.slice(node.start + 1, node.end - 1))
    default:
      return blockScalarText(text, node)
  }
}

export function scalarValue(text: string, node: Scalar): Primitive {
  const content = scalarText(text, node)
  const tag = node.properties?.tag
  if (tag === undefined) return node.style === 'plain' ? resolvePlain(content) : content
  if (tag === '!!binary') return Buffer.from(content, 'base64').toString()
  return TYPED_TAGS.has(tag) ? resolvePlain(content) : content
}

const blankLines = (gap: string): string => '\n'.repeat(gap.split(BREAK).length - 2)

function unfold(source: string): string {
  return /[\r\n]/.test(source) ? source.replace(BREAKS, (gap) => blankLines(gap) || ' ') : source
}

function unescape(source: string): string {
  if (!/[\\\r\n]/.test(source)) return source
  return source.replace(ESCAPES_AND_BREAKS, (match, escape: string | undefined) => {
    if (escape === undefined) return BREAK.test(match) ? blankLines(match) || ' ' : match
    if (BREAK.test(escape)) return blankLines(escape)
    if (escape.length > 1) return String.fromCodePoint(parseInt(escape.slice(1), 16))
    return ESCAPES[escape] ?? escape
  })
}
