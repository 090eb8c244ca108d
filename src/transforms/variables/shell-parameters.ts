// The shell's `${…}` expansions: finding them in text, and working them out.
import { glob } from '../../kube/select/matcher.ts'

export interface Parameter {
  start: number
  /** All of it, from the `$`, or from the `$$` of an escape. */
  source: string
  /** Empty if it is not an expansion that kq knows. */
  name: string
  /** Such as `:-` or `##`; `length` for `${#NAME}`. */
  operator: string
  /** What follows the operator, which may hold expansions of its own. */
  word: string
  escaped: boolean
}

const BODY =
  /^(?:#(\w+)|(\w+)(?:(:?[-=?+]|##?|%%?|\/[/#%]?)(.*)|(\^\^?|,,?)|(:)( *-?\d+ *(?:: *-?\d+ *)?))?)$/s

export function parametersIn(text: string): Parameter[] {
  const found: Parameter[] = []
  for (let at = text.indexOf('${'); at >= 0;) {
    const end = closingBrace(text, at + 2)
    const [, measured, name = measured ?? '', ...rest] = BODY.exec(text.slice(at + 2, end)) ?? []
    const [operator = measured ? 'length' : '', word = ''] = rest.filter((part) => part !== undefined)
    const escaped = text[at - 1] === '$'
    const known = end < text.length && name !== ''
    const [start, next] = [escaped ? at - 1 : at, known ? end + 1 : at + 2]
    found.push({ start, source: text.slice(start, next), name: known ? name : '', operator, word, escaped })
    at = text.indexOf('${', next)
  }
  return found
}

/** An expansion is on one line, and not very long, which keeps text full of `${` from taking for ever. */
function closingBrace(text: string, from: number): number {
  for (let at = from, depth = 1; at < from + 4096 && at < text.length && text[at] !== '\n'; at++) {
    if (text[at] === '\\') at++
    else if (text[at] === '{') depth++
    else if (text[at] === '}' && --depth === 0) return at
  }
  return text.length
}

/** A variable without the value that its expansion needs. */
export class Missing extends Error {
  /** Whether the text itself demands a value, with `:?`. */
  readonly demanded: boolean

  constructor(what: string, demanded: boolean) {
    super(what)
    this.demanded = demanded
  }
}

type Lookup = (name: string) => string | undefined

/** Throws `Missing`. `whenUnset` stands in for a variable that is not set and has no default. */
export function expand(parameter: Parameter, lookup: Lookup, whenUnset?: string): string {
  const { name, operator, source } = parameter
  if (parameter.escaped) return source.slice(1)
  if (!name) return source
  const inner = (text: string): string => {
    const parts = parametersIn(text)
    const gapAfter = (index: number): string => {
      const [part, next] = [parts[index], parts[index + 1]]
      return text.slice(part ? part.start + part.source.length : 0, next?.start).replace(/\\([}/])/g, '$1')
    }
    return (
      gapAfter(-1) + parts.map((part, index) => expand(part, lookup, whenUnset) + gapAfter(index)).join('')
    )
  }
  const found = lookup(name)
  const lacks = found === undefined || (found === '' && operator.startsWith(':'))
  if (/^:?[-=]$/.test(operator)) return lacks ? inner(parameter.word) : found
  if (/^:?\+$/.test(operator)) return lacks ? '' : inner(parameter.word)
  if (/^:?\?$/.test(operator) && lacks) {
    throw new Missing(
      `${name} is ${found === '' ? 'empty' : 'not set'}${parameter.word && `: ${parameter.word}`}`,
      true,
    )
  }
  const value = found ?? whenUnset
  if (value === undefined) throw new Missing(`${name} is not set`, false)
  if (!operator.startsWith('/')) return transformed(value, operator, inner(parameter.word))
  const [, from = '', to = ''] = /^((?:[^/\\]|\\.?)*)\/?(.*)$/s.exec(parameter.word) ?? []
  return replaced(value, operator, inner(from), inner(to))
}

function transformed(value: string, operator: string, word: string): string {
  const chars = Array.from(value)
  switch (operator) {
    case 'length':
      return String(Buffer.byteLength(value))
    case '^^':
      return value.toUpperCase()
    case ',,':
      return value.toLowerCase()
    case '^':
    case ',':
      return transformed(chars[0] ?? '', operator.repeat(2), '') + chars.slice(1).join('')
    case ':': {
      const [offset = 0, length = Infinity] = word.split(':').map(Number)
      return offset < -chars.length ? '' : chars.slice(offset).slice(0, length).join('')
    }
    default:
      return /^[#%]/.test(operator) ? trimmed(value, operator, glob(word, { classes: true })) : value
  }
}

function trimmed(value: string, operator: string, pattern: RegExp): string {
  const isPrefix = operator.startsWith('#')
  for (let step = 0; step <= value.length; step++) {
    const length = operator.length === 2 ? value.length - step : step
    const cut = isPrefix ? length : value.length - length
    if (pattern.test(isPrefix ? value.slice(0, cut) : value.slice(cut)))
      return isPrefix ? value.slice(cut) : value.slice(0, cut)
  }
  return value
}

/** The text that is sought is literal, as in k8q, and not a pattern. */
function replaced(value: string, operator: string, from: string, to: string): string {
  if (operator === '/#') return value.startsWith(from) ? to + value.slice(from.length) : value
  if (operator === '/%') return value.endsWith(from) ? value.slice(0, value.length - from.length) + to : value
  if (from === '') return value
  return operator === '//' ? value.replaceAll(from, () => to) : value.replace(from, () => to)
}
