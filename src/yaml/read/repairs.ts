// Paints over layout that kubectl accepts and `yaml` does not. A repair keeps the length of the text.
import type { CST, YAMLError } from 'yaml'
import { lineEnd } from '../text/lines.ts'

interface Repair {
  start: number
  text: string
}

const QUOTED = /"[^"\\]*(?:\\[^][^"\\]*)*"|'[^']*(?:''[^']*)*'(?!')/y
const MARK = /[&!][^\s,[\]{}]*|[\s,:?[\]{}]/
const PLAIN = /(?:[^\s,:[\]{}]+|:(?!\s)|\s+(?![\s#]))+/
const FLOW_TOKEN = new RegExp(`(#.*)|${QUOTED.source}|${MARK.source}|${PLAIN.source}`, 'y')

/** `root` is what `yaml` made of the text before it met the error. */
export function repairFor(shown: string, root: CST.Token | undefined, error: YAMLError): Repair | undefined {
  return blankLine(shown, error) ?? findRepair(shown, root, error.pos[0])
}

/** `yaml` allows a line of only tabs in most places. Allowing it in all keeps an edit from making it a fault. */
function blankLine(shown: string, { code, pos: [at] }: YAMLError): Repair | undefined {
  const rest = shown.slice(at, lineEnd(shown, at))
  return code === 'TAB_AS_INDENT' && /^\s*\t\s*(#|$)/.test(rest) ? oneLine(at, rest) : undefined
}

/** Puts on one line the last thing before `error` that `yaml` may have cut short for its indentation. */
function findRepair(shown: string, token: CST.Token | null | undefined, error: number): Repair | undefined {
  if (!token || token.offset >= error) return undefined
  if (token.type === 'single-quoted-scalar' || token.type === 'double-quoted-scalar') {
    QUOTED.lastIndex = token.offset
    const whole = QUOTED.exec(shown)?.[0] ?? ''
    return whole.length > token.source.length ? oneLine(token.offset, whole) : undefined
  }
  if (token.type === 'flow-collection') return repairFlow(shown, token.offset)
  if (token.type !== 'block-map' && token.type !== 'block-seq') return undefined
  for (const { key, sep, value } of token.items.toReversed()) {
    const mark = sep?.find(({ type, offset }) => type === 'map-value-ind' && offset < error)
    const repair =
      findRepair(shown, value, error) ?? (mark && closeGap(shown, mark)) ?? findRepair(shown, key, error)
    if (repair) return repair
  }
  return undefined
}

function oneLine(start: number, text: string): Repair {
  return { start, text: text.replace(/\s/g, ' ') }
}

function repairFlow(shown: string, start: number): Repair | undefined {
  let text = ''
  let depth = 0
  FLOW_TOKEN.lastIndex = start
  do {
    const [part, comment] = FLOW_TOKEN.exec(shown) ?? []
    if (part === undefined) return undefined
    if (part === '[' || part === '{') depth++
    if (part === ']' || part === '}') depth--
    text += comment ? ' '.repeat(comment.length) : part
  } while (depth > 0)
  return text.includes('\n') ? oneLine(start, text) : undefined
}

/** Between a key and a value below it: moves up a lone `|` or `>`, or wipes the comments. */
function closeGap(shown: string, colon: CST.SourceToken): Repair | undefined {
  const start = colon.offset + 1
  const pattern = /(?:[ \t\r\n]|#.*)*/y
  pattern.lastIndex = start
  const gap = pattern.exec(shown)?.[0] ?? ''
  const wiped = gap.replace(/#.*/g, (comment) => ' '.repeat(comment.length))
  const text = /[|>]/.test(shown.charAt(start + gap.length)) ? wiped.replace(/[\r\n]/g, ' ') : wiped
  return text === gap ? undefined : { start, text }
}
