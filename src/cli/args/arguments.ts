import { existsSync, statSync } from 'node:fs'
// Parses a command line, strictly. On its own, citty accepts unknown flags and keeps only the last repeat.
import { parseArgs } from 'node:util'
import { type Fault, UserError } from '../../base/errors.ts'
import { listed, nearest } from '../../base/words.ts'
import type { Command, Flag } from './command.ts'
import { unmetNeeds } from './needs.ts'

/** PowerShell hands `a,b` on as `a b`. */
const COMMA = process.platform === 'win32' ? /[, ]/ : ','

export interface CommandLine {
  /** The flags that have one value, as text. */
  values: Map<string, string>
  /** What the command's `run` is given: every flag and argument, with its default. */
  args: Record<string, string | string[] | boolean | undefined>
  /** Of flags that have no effect. */
  warnings: Fault[]
  /** The first mistake. The rest is read all the same, since it says how to report that. */
  fault?: UserError | undefined
}

/** The one-letter form that the help shows. */
export function shortOf(flag: Flag): string | undefined {
  return flag.hiddenAlias ? undefined : aliasesOf(flag).find((alias) => alias.length === 1)
}

function aliasesOf(flag: Flag): string[] {
  return 'alias' in flag ? [flag.alias ?? []].flat() : []
}

export function parseCommandLine(command: Command, argv: string[]): CommandLine {
  const declared = Object.entries(command.args)
  const flags = declared.filter(([, flag]) => flag.type !== 'positional')
  const spellings = new Map(
    flags.flatMap((entry) => [entry[0], ...aliasesOf(entry[1])].map((word) => [word, entry])),
  )
  const options = Object.fromEntries(
    [...spellings].map(([word, [, { type }]]) => [
      word,
      { type: type === 'boolean' ? type : ('string' as const) },
    ]),
  )
  const values = new Map<string, string>()
  const lists = Object.fromEntries(
    declared.flatMap(([name, flag]) => (flag.multiple ? [[name, [] as string[]]] : [])),
  )
  const words: string[] = []
  const help = `See: kq ${command.meta.name} --help`
  let fault: UserError | undefined
  const fail = (what: string, hint = help): void => void (fault ??= new UserError({ what, hint }))
  const passedOn = declared.find(([, flag]) => flag.afterDashes)?.[0]
  let destination = words
  const takesUnknown = declared.some(([, flag]) => flag.passedOn)
  const handedOn = new Set<number>()
  const positionals = declared.filter(([, flag]) => flag.type === 'positional' && !flag.afterDashes)
  const afterFile: string[] = []
  let followsFile = false

  for (const token of parseArgs({ args: argv, options, strict: false, tokens: true }).tokens) {
    if (handedOn.has(token.index)) continue
    followsFile &&= token.kind === 'positional' && isFile(token.value, positionals.length > 0)
    if (token.kind === 'positional' && followsFile)
      for (const list of [afterFile, lists['file']]) list?.push(token.value)
    else if (token.kind === 'positional') destination.push(token.value)
    if (token.kind === 'option-terminator' && passedOn) destination = lists[passedOn] ?? words
    if (token.kind !== 'option') continue
    const { rawName } = token
    const negated = !spellings.has(token.name) && token.name.startsWith('no-')
    const [name, flag] = spellings.get(negated ? token.name.slice(3) : token.name) ?? []
    if (takesUnknown && !flag && !command.replaced?.[rawName]) {
      words.push(argv[token.index] ?? '')
      handedOn.add(token.index)
      continue
    }
    if (!name || !flag || (negated && flag.type !== 'boolean')) {
      const dashes =
        passedOn && words.length > 0
          ? "If it is meant for the other program, put -- before that program's part of the line."
          : undefined
      fail(
        `unknown flag ${rawName}`,
        command.replaced?.[rawName] ?? dashes ?? suggestFlag(token.name, flags) ?? help,
      )
      continue
    }
    const value = token.inlineValue && !rawName.startsWith('--') ? token.value.replace(/^=/, '') : token.value
    if (flag.type === 'boolean') {
      if (!['true', 'false', undefined].includes(value)) fail(`${rawName} takes no value but true or false`)
      values.set(name, String((value !== 'false') !== negated))
    } else if (value === undefined || (!token.inlineValue && value.startsWith('--'))) {
      fail(
        `${rawName} needs a value`,
        value && `If ${value.split('=')[0]} is the value, join the two with "=".`,
      )
    } else if (flag.type === 'enum' && !flag.options?.some((option) => isOption(value, option))) {
      const hint = command.replaced?.[rawName] ?? `Use ${listed(flag.options ?? [], 'or')}.`
      fail(`${rawName} cannot be ${JSON.stringify(value)}`, hint)
    } else if (flag.multiple) lists[name]?.push(...(flag.commas ? value.split(COMMA) : [value]))
    else values.set(name, value)
    followsFile = name === 'file'
  }

  const needed = positionals.filter(
    ([, flag]) => flag.required || flag.neededUnless?.every((other) => !values.has(other)),
  )
  for (const word of afterFile.slice(afterFile.length - Math.max(0, needed.length - words.length))) {
    lists['file']?.splice(lists['file'].lastIndexOf(word), 1)
    words.push(word)
  }
  const single = words.splice(0, positionals.filter(([, flag]) => !flag.multiple).length)
  for (const [index, [name, flag]] of positionals.entries()) {
    if (flag.multiple) lists[name] = words.splice(0)
    if (flag.isInput) lists['file']?.push(...(lists[name] ?? []))
    const given = flag.multiple ? lists[name]?.[0] : single[index]
    if (flag.required && given === undefined)
      fail(`${usageWord(name, flag)} is missing`, `Try: ${command.examples[0]}`)
  }
  // The word may be half of a secret that lost its quotes, so only its place is named.
  if (words[0] !== undefined) {
    const hint = passedOn
      ? 'Put -- in front of a command to run.'
      : 'file' in command.args
        ? `Files go after -f. ${help}`
        : help
    fail(`argument ${argv.lastIndexOf(words[0]) + 1} is one too many`, hint)
  }
  const args: CommandLine['args'] = {}
  for (const [name, flag] of declared) {
    const given = flag.type === 'positional' && !flag.multiple ? single.shift() : values.get(name)
    args[name] =
      lists[name] ?? (flag.type === 'boolean' && given ? given === 'true' : (given ?? flag.default))
  }
  const unmet = unmetNeeds(command, args, (name) => values.has(name) || Boolean(lists[name]?.length))
  const refusal = unmet.find(({ onlyWarns }) => !onlyWarns)
  fault ??= refusal && new UserError(refusal.fault)
  return { values, args, fault, warnings: unmet.map((one) => one.fault) }
}

/** An option such as `jsonpath=TEMPLATE` takes any text after its `=`. */
function isOption(value: string, option: string): boolean {
  return value === option || value.replace(/=.+/s, '=') === /^.*=/.exec(option)?.[0]
}

/** A word such as `deploy/web` may also be an argument, and then it is that. */
function isFile(word: string, mayBeArgument: boolean): boolean {
  return (!mayBeArgument || /\.\w+$|Kustomization$/.test(word)) && existsSync(word) && statSync(word).isFile()
}

export function usageWord(name: string, flag: Flag): string {
  return flag.valueHint ?? name.toUpperCase()
}

function suggestFlag(typed: string, flags: [string, Flag][]): string | undefined {
  const names = flags.flatMap(([name, flag]) =>
    flag.hidden ? [] : flag.type === 'boolean' ? [name, `no-${name}`] : name,
  )
  const near = typed.length > 1 ? nearest(typed, names) : undefined
  return near && `Did you mean --${near}?`
}
