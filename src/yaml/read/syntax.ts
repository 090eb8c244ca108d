// Has `yaml` judge a document's syntax. Where kubectl is more lenient, `yaml` is shown a copy of the same
// length with the difference painted over; values always come from the real text, so only the shape matters.
import { Composer, Lexer, Parser, type CST, type ErrorCode, type YAMLError } from 'yaml'
import { endsWithBreak, lineEnd, lineStart } from '../text/lines.ts'
import { UNFILLED } from '../text/placeholder.ts'
import { MAX_DEPTH, MAX_UNUSUAL, tooDeep } from '../tree/limits.ts'
import { YamlError } from '../tree/nodes.ts'
import { repairFor } from './repairs.ts'

const QUOTE_IT = 'If this is text, put it in quotes.'
const LINE_UP = 'Line it up with its siblings, and look for a missing colon, quote or bracket above.'

// The library's own messages quote the text, which may be a secret.
const EXPLANATIONS: Partial<Record<ErrorCode, [what: string, hint: string]>> = {
  BAD_DQ_ESCAPE: ['unknown escape in double quotes', 'Double the backslash, or use single quotes.'],
  BAD_INDENT: ['wrong indentation, or a bracket left open', LINE_UP],
  BAD_SCALAR_START: ['a value starts with a character that YAML reserves', QUOTE_IT],
  BLOCK_AS_IMPLICIT_KEY: ['a second ": " on one line, or the next line is indented too far', QUOTE_IT],
  BLOCK_IN_FLOW: ['a block map or list inside brackets', 'Look for a missing comma or bracket.'],
  KEY_OVER_1024_CHARS: ['a key is longer than 1024 characters', 'Shorten it.'],
  MISSING_CHAR: ['a quote, colon, comma, dash or bracket is missing', LINE_UP],
  MULTILINE_IMPLICIT_KEY: ['a key has no colon', LINE_UP],
  TAB_AS_INDENT: ['a tab is used as indentation', 'Indent with spaces.'],
}
/** What comes along when YAML is copied from a page or left by a merge. */
const PASTED: [line: RegExp, [what: string, hint: string]][] = [
  [/^```/, ['a Markdown fence', 'Remove the line.']],
  [/^(<{7}|={7}|>{7})( |$)/, ['a merge conflict marker', 'Resolve the conflict.']],
  [
    /^ *\u00a0|[:-]\u00a0/,
    ['a no-break space stands where YAML needs a space', 'Type the spaces of this line again.'],
  ],
]
/** Each repair means parsing the document again. This many characters of that take a second or two. */
const MAX_REPARSED = 1_000_000

/** The document's syntax tree; `undefined` if it holds only comments. */
export function parseSyntax(text: string): CST.Document | undefined {
  // Without a final line break, `yaml` would take the end of `'a''` for a closing quote.
  let shown = (endsWithBreak(text) ? text : `${text}\n`)
    .replace(/\r(?!\n)/g, '\n')
    .replace(UNFILLED, (match) => 'x'.repeat(match.length))
    // An alias as a key, `[-]` and `[a:]`.
    .replace(/\*(?=[\w-]+:\s)|-(?=[,\]}])|(?<![\s"'[{,]):(?=[,\]}])/g, 'x')
  let blamed: { error: YAMLError; upTo: number } | undefined
  for (let repairs = 0; ; repairs++) {
    const tokens = tokensOf(shown)
    const error = firstError(tokens, text)
    const document = tokens.find((token) => token.type === 'document')
    if (!error) return document
    // A quote left open runs to the next quote, and the fault shows there; it is the opening that is wrong.
    if (blamed && error.pos[0] <= blamed.upTo) throw explain(blamed.error, text)
    const repair = repairs * text.length < MAX_REPARSED ? repairFor(shown, document?.value, error) : undefined
    if (!repair) throw explain(error, text)
    shown = shown.slice(0, repair.start) + repair.text + shown.slice(repair.start + repair.text.length)
    blamed = { error, upTo: Math.max(error.pos[0], lineEnd(text, repair.start + repair.text.length)) }
  }
}

/** Whether the syntax tree would fill the memory. Counting keeps nothing. */
export function isTooLargeToParse(text: string): boolean {
  if (text.length <= MAX_UNUSUAL.tokens) return false
  if (text.length > MAX_UNUSUAL.characters) return true
  const lexemes = new Lexer().lex(text)
  for (let count = 0; !lexemes.next().done; count++) if (count > MAX_UNUSUAL.tokens) return true
  return false
}

function tokensOf(text: string): CST.Token[] {
  const parser = new Parser()
  const tokens: CST.Token[] = []
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) tokens.push(token)
    // The exact depth is the reader's to judge. This only keeps the parser from running out of stack or memory.
    if (parser.stack.length > 2 * MAX_DEPTH) throw tooDeep(parser.offset)
  }
  return [...tokens, ...parser.end()]
}

function firstError(tokens: CST.Token[], text: string): YAMLError | undefined {
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, resolveKnownTags: false })
  const errors = withoutStacks(() => [...composer.compose(tokens, true, text.length)]).flatMap(
    (document) => document.errors,
  )
  const kubectlAccepts = ({ code, message, pos: [at] }: YAMLError): boolean =>
    message.startsWith('Comments must be separated') || (code === 'BAD_DQ_ESCAPE' && text[at + 1] === "'")
  return errors.filter((error) => !kubectlAccepts(error)).sort((a, b) => a.pos[0] - b.pos[0])[0]
}

/** `yaml` makes an Error for every fault in the text, and most of their cost is the stack. */
function withoutStacks<T>(work: () => T): T {
  const { stackTraceLimit } = Error
  Error.stackTraceLimit = 0
  try {
    return work()
  } finally {
    Error.stackTraceLimit = stackTraceLimit
  }
}

function explain({ code, pos: [offset] }: YAMLError, text: string): YamlError {
  const line = text.slice(lineStart(text, offset), lineEnd(text, offset))
  const [what, hint] = PASTED.find(([pattern]) => pattern.test(line))?.[1] ??
    EXPLANATIONS[code] ?? ['unexpected text', `${QUOTE_IT} Otherwise check the indentation.`]
  return new YamlError(offset, `invalid YAML: ${what}`, hint)
}
