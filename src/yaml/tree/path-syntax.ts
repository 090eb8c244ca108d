// Paths as people type them: spec.ports[0].port, containers[name=web].image, labels["a.b/c"].
import { UserError } from '../../base/errors.ts'
import { isCollection, type Path } from '../value/values.ts'
import { memberAt, nodeAt, valueAt, winners } from './evaluate.ts'
import { resolved, type Node, type Tree } from './nodes.ts'

export type Step =
  /** `name`, or `["name"]`. Unquoted digits are also an index, where they meet a list. */
  | { type: 'key'; key: string; quoted: boolean }
  | { type: 'index'; index: number }
  | { type: 'last' }
  | { type: 'all' }
  /** Without a key, the item itself is compared. */
  | { type: 'where'; key: string; value: string; isNegated: boolean }

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"|'[^']*'`
const BRACKET = new RegExp(
  String.raw`\.?\[(?:(${QUOTED})|([^\]="']*)=(${QUOTED}|[^\]"']*)|(\d+|-1?|\*))\]`,
  'y',
)
const WORD = new RegExp(String.raw`(${QUOTED})|((?:[^.[\]"'=\\\s:+]|:(?!=)|\+(?!:?=)|\\.)+)`, 'y')
/** What other tools' conditions have. Taken as part of a key or a value, it would pick nothing. */
const OTHER_CONDITION =
  /^[^=]*[\s<>~^*|&?()!](?<!!(?==))|^[^=]*\$=|^[^=]*=[=~]|^[^="']*=[^"']*(&&|\|\|| and | or )|^[^=]+=[^="']*,\s*\w+!?=/

const ESCAPES: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' }

/** Double quotes take the escapes of JSON, which is how messages show a key. */
function unquote(text: string): string {
  if (!text.startsWith('"')) return text.replace(/^'(.*)'$/s, '$1')
  return text
    .slice(1, -1)
    .replace(/\\(?:u([\da-fA-F]{4})|(.))/g, (_, code: string | undefined, char: string) =>
      code ? String.fromCharCode(parseInt(code, 16)) : (ESCAPES[char] ?? char),
    )
}

/** Reads the path that starts at `from`, as far as it goes. */
export function scanPath(text: string, from = 0): { steps: Step[]; end: number } {
  const steps: Step[] = []
  let at = from
  for (;;) {
    BRACKET.lastIndex = at
    const bracket = BRACKET.exec(text)
    WORD.lastIndex = text[at] === '.' ? at + 1 : at
    const word = bracket || (at > from && text[at] !== '.') ? null : WORD.exec(text)
    if (bracket) steps.push(bracketStep(bracket))
    else if (word) steps.push(wordStep(word))
    else return { steps, end: at }
    at = bracket ? BRACKET.lastIndex : WORD.lastIndex
  }
}

function bracketStep([whole, quoted, key, value, mark = '']: RegExpExecArray): Step {
  if (quoted !== undefined) return { type: 'key', key: unquote(quoted), quoted: true }
  if (key !== undefined) {
    if (OTHER_CONDITION.test(`${key}=${value}`))
      throw new UserError({
        where: whole,
        what: 'a path has no such condition',
        hint: 'It has [KEY=VALUE], [KEY!=VALUE], [=VALUE] and [!=VALUE]. Put an odd value in quotes. To pick objects, use --where.',
      })
    return {
      type: 'where',
      key: key.replace(/!$/, ''),
      value: unquote(value ?? ''),
      isNegated: key.endsWith('!'),
    }
  }
  return mark === '*'
    ? { type: 'all' }
    : mark.startsWith('-')
      ? { type: 'last' }
      : { type: 'index', index: +mark }
}

function wordStep([, quoted, word = '']: RegExpExecArray): Step {
  if (quoted !== undefined) return { type: 'key', key: unquote(quoted), quoted: true }
  if (word === '*' || word === '-') return { type: word === '*' ? 'all' : 'last' }
  return { type: 'key', key: word.replace(/\\(.)/g, '$1'), quoted: false }
}

/** The fault of a path that stops making sense at `offset`. */
export function badPath(text: string, offset: number): UserError {
  const found = offset < text.length ? `unexpected ${JSON.stringify(text[offset])}` : 'it ends too soon'
  return new UserError({
    where: `path ${JSON.stringify(text)}`,
    what: `${found} at column ${offset + 1}`,
    hint: 'Paths look like spec.ports[0].port, containers[name=web].image or metadata.labels["a.b/c"].',
  })
}

/** A path in the same syntax, for messages. */
export function showPath(path: Path): string {
  const shown = path.map((step) =>
    typeof step === 'string' && /^[A-Za-z_$][\w$/-]*$/.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`,
  )
  return shown.join('').replace(/^\./, '')
}

/**
 * The paths that `steps` pick below `from`. With `creating`, a key need not exist yet, so long as nothing
 * after it picks among things that would have to.
 */
export function expandPath(tree: Tree, from: Path, steps: readonly Step[], creating = false): Path[] {
  const paths: Path[] = []
  const path = [...from]
  const follow = (node: Node | undefined, at: number): void => {
    const step = steps[at]
    if (!step) return void paths.push([...path])
    for (const choice of choices(tree, node && resolved(node), step)) {
      const member = node && memberAt(tree, node, choice)
      if (!member && !creating) continue
      path.push(choice)
      follow(member?.value, at + 1)
      path.pop()
    }
  }
  follow(nodeAt(tree, from), 0)
  return paths
}

/** The keys or indices that a step names in a node, whether or not they are there. */
function choices(tree: Tree, node: Node | undefined, step: Step): Path {
  const items = node?.kind === 'seq' ? node.members : []
  switch (step.type) {
    case 'key':
      return [node?.kind === 'seq' && !step.quoted && /^\d+$/.test(step.key) ? Number(step.key) : step.key]
    case 'index':
      return [step.index]
    case 'last':
      return items.length > 0 ? [items.length - 1] : []
    case 'all':
      return node?.kind === 'map' ? [...winners(tree, node).keys()] : items.map((_, at) => at)
    case 'where':
      return items.flatMap(({ value: item }, at) => {
        const value = valueAt(tree, keysOf(step.key, tree, item), item)
        const isEqual = value !== undefined && !isCollection(value) && String(value) === step.value
        return isEqual === step.isNegated ? [] : at
      })
  }
}

/** A key with dots in a condition is that key if the item has it, and otherwise a path. */
function keysOf(key: string, tree: Tree, item: Node): Path {
  return key === '' ? [] : memberAt(tree, item, key) ? [key] : key.split('.')
}
