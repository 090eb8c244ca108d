// The library lacks some of Kubernetes' macros, and its own functions cannot be overridden. So calls are rewritten in the source.

export const LITERAL =
  /[rR](?:"""[^]*?"""|'''[^]*?'''|"[^"]*"|'[^']*')|"""[^]*?"""|'''[^]*?'''|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'/g
const NAMESPACED = String.raw`(?<![.\w])(?:base64\.(?:en|de)code|lists\.range|strings\.quote|format\.named|ip\.isCanonical|optional\.ofNonZeroValue)`
const TOKEN = new RegExp(String.raw`//.*|${LITERAL.source}|(?:${NAMESPACED}|\w+)\s*\(|\w+|[^]`, 'g')

/** Gives the text of a call from its name on, or nothing to leave it as it is. Its arguments are rewritten already. */
export type CallRewriter = (name: string, args: string[]) => string | undefined

/** Comments are left out. Brackets that do not match stay so, for the parser to refuse. */
export function rewriteCalls(source: string, rewrite: CallRewriter): string {
  const open: { name: string; bracket: string; parts: string[] }[] = [{ name: '', bracket: '', parts: [''] }]
  const add = (text: string): void => {
    const parts = open.at(-1)?.parts ?? []
    parts.push((parts.pop() ?? '') + text)
  }
  for (const token of source.match(TOKEN) ?? []) {
    if (token.startsWith('//')) continue
    const closed = ')]}'.includes(token) && open.length > 1 ? open.pop() : undefined
    if (closed) {
      const { name, bracket, parts } = closed
      const args = parts.map((part) => part.trim()).filter(Boolean)
      add((name && token === ')' && rewrite(name, args)) || name + bracket + parts.join(',') + token)
    } else if (/^[\w.]*\s*\($|^[[{]$/.test(token))
      open.push({ name: token.slice(0, -1).trim(), bracket: token.slice(-1), parts: [''] })
    else if (token === ',') open.at(-1)?.parts.push('')
    else add(token)
  }
  return open.map(({ name, bracket, parts }) => name + bracket + parts.join(',')).join('')
}

/** Changes the parts of an expression that are no string literals. */
export function replaceInCode(source: string, pattern: RegExp, replace: (text: string) => string): string {
  const either = new RegExp(`(${LITERAL.source})|${pattern.source}`, 'g')
  return source.replace(either, (text, literal: string | undefined) => literal ?? replace(text))
}

/** The library's own forms of these take JavaScript's patterns, count UTF-16 units or know more than ASCII. */
const REPLACED = ['matches', 'lowerAscii', 'upperAscii', 'substring', 'indexOf', 'lastIndexOf']
const QUANTIFIERS = new Map([
  ['all', 'all'],
  ['exists', 'exists'],
  ['exists_one', 'exists_one'],
  ['existsOne', 'exists_one'],
])
const FORMAT =
  /(?<![.\w])format\.(?!named\b)(?:dns\w+|qualifiedName|labelValue|uri|uuid|byte|date|datetime)\(\)/

function rewriteMacro(name: string, args: string[]): string | undefined {
  const [first, second, ...bodies] = args
  const bound = (body: string): string =>
    `cel.bind(${first}, pair__[0], cel.bind(${second}, pair__[1], ${body}))`
  const quantifier = QUANTIFIERS.get(name)
  if (quantifier && bodies[0]) return `pairsInGo().${quantifier}(pair__, ${bound(bodies[0])})`
  if (quantifier) return `${quantifier}(${args.join()})`
  if (/^transform(List|Map|MapEntry)$/.test(name) && bodies.length > 0) {
    const steps = bodies.map(bound)
    if (name === 'transformMap') steps.push(`[pair__[0], ${steps.pop()}]`)
    const ending = { transformMap: '.mapInGo()', transformMapEntry: '.mergedInGo()' }[name] ?? ''
    return `pairsInGo().map(pair__, ${steps.join()})${ending}`
  }
  if (name === 'optMap') return `listInGo().map(${args.join()}).first()`
  if (name === 'optFlatMap') return `listInGo().map(${args.join()}).flatInGo()`
  if (name === 'sortBy') return `map(${first}, [${second}, ${first}]).sortedInGo()`
  // The library's `has` takes only a chain of fields.
  const [, owner, field] = (name === 'has' && /^(.*[\])].*)\.\s*(\w+)$/s.exec(first ?? '')) || []
  if (owner) return `(${owner}).?${field}.hasValue()`
  return REPLACED.includes(name) || name.includes('.')
    ? `${name.replace('.', '_')}InGo(${args.join()})`
    : undefined
}

/** An expression of Kubernetes in the library's terms. The functions whose names end in `InGo` are kq's. */
export function withGoCalls(source: string): string {
  const named = replaceInCode(source, FORMAT, (call) => `format.named('${call.slice(7, -2)}').value()`)
  return rewriteCalls(named, rewriteMacro)
}
