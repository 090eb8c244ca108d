// The functions that Kubernetes adds to CEL. A rule that calls any other is reported as not checked.
import { Environment } from '@marcbachmann/cel-js'
import { goPattern } from '../syntax/pattern.ts'
import { ONE, parseQuantity } from '../syntax/quantity.ts'
import { type Functions, must, readable } from './function.ts'
import { Address, Link, NETWORK, Range } from './network.ts'

type Ordered = string | number | bigint

class Amount {
  readonly nanos: bigint

  constructor(nanos: bigint) {
    this.nanos = nanos
  }
}

const compare = (a: Ordered, b: Ordered): bigint => (a < b ? -1n : a > b ? 1n : 0n)
const same = (a: unknown, b: unknown): boolean => must(typeof a === 'object' ? undefined : a) === b
const within = (part: unknown[], whole: unknown[]): boolean =>
  part.every((a) => whole.some((b) => same(a, b)))

function findAll(text: string, source: string): string[] {
  const matcher = must(goPattern(source)).matcher(text)
  const found: string[] = []
  while (matcher.find()) found.push(matcher.group() ?? '')
  return found
}

/**
 * The library's own forms of these take JavaScript's patterns, count UTF-16 units or know more than ASCII. They cannot
 * be overridden, so calls go to ours, whose names end in `InGo`.
 */
const REPLACED = ['matches', 'lowerAscii', 'upperAscii', 'substring', 'indexOf', 'lastIndexOf']

export const LITERAL =
  /[rR](?:"""[^]*?"""|'''[^]*?'''|"[^"]*"|'[^']*')|"""[^]*?"""|'''[^]*?'''|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'/g
const REPLACED_CALL = new RegExp(String.raw`${LITERAL.source}|\b(${REPLACED.join('|')})(?=\s*\()`, 'g')

export function withGoCalls(source: string): string {
  return source.replace(REPLACED_CALL, (text, call) => (call ? `${text}InGo` : text))
}

function substring(text: string, from: bigint, to?: bigint): string {
  const letters = Array.from(text)
  const end = to ?? letters.length
  return must(from >= 0 && from <= end && end <= letters.length ? letters : undefined)
    .slice(Number(from), Number(end))
    .join('')
}

const inLetters = (text: string, at: number): bigint =>
  BigInt(at < 0 ? at : Array.from(text.slice(0, at)).length)

const TEXT: Functions = {
  'string.lowerAsciiInGo(): string': (text: string) => text.replace(/[A-Z]+/g, (run) => run.toLowerCase()),
  'string.upperAsciiInGo(): string': (text: string) => text.replace(/[a-z]+/g, (run) => run.toUpperCase()),
  'string.substringInGo(int): string': substring,
  'string.substringInGo(int, int): string': substring,
  'string.indexOfInGo(string): int': (text: string, part: string) => inLetters(text, text.indexOf(part)),
  'string.lastIndexOfInGo(string): int': (text: string, part: string) =>
    inLetters(text, text.lastIndexOf(part)),
  'string.matchesInGo(string): bool': (text: string, source: string) => must(goPattern(source)).test(text),
  'matchesInGo(string, string): bool': (text: string, source: string) => must(goPattern(source)).test(text),
  'string.find(string): string': (text: string, source: string) => findAll(text, source)[0] ?? '',
  'string.findAll(string): list<string>': findAll,
  'string.replace(string, string): string': (text: string, from: string, to: string) =>
    text.replaceAll(from, () => to),
  'string.charAt(int): string': (text: string, at: bigint) => must([...Array.from(text), ''][Number(at)]),
}

const LISTS: Functions = {
  'list.isSorted(): bool': (list: Ordered[]) => list.every((item, at) => (list[at - 1] ?? item) <= item),
  'list.min(): dyn': (list: Ordered[]) => list.reduce((a, b) => (b < a ? b : a)),
  'list.max(): dyn': (list: Ordered[]) => list.reduce((a, b) => (b > a ? b : a)),
  'list.sum(): dyn': ([first = 0n, ...rest]: bigint[]) =>
    rest.reduce((a, b) => a + b, must(typeof first === 'object' ? undefined : first)),
  'list.indexOfInGo(dyn): int': (list: unknown[], item: unknown) =>
    BigInt(list.findIndex((one) => same(one, item))),
  'list.lastIndexOfInGo(dyn): int': (list: unknown[], item: unknown) =>
    BigInt(list.findLastIndex((one) => same(one, item))),
  'Sets.contains(list, list): bool': (_: unknown, a: unknown[], b: unknown[]) => within(b, a),
  'Sets.equivalent(list, list): bool': (_: unknown, a: unknown[], b: unknown[]) =>
    within(a, b) && within(b, a),
  'Sets.intersects(list, list): bool': (_: unknown, a: unknown[], b: unknown[]) =>
    a.some((item) => within([item], b)),
}

const isQuantity = (text: string): boolean => parseQuantity(text) !== undefined

const QUANTITIES: Functions = {
  'isQuantity(string): bool': isQuantity,
  'quantity(string): Quantity': (text: string) =>
    new Amount(must(parseQuantity(readable(text, isQuantity(text), 'a quantity'))).nanos),
  'Quantity.isGreaterThan(Quantity): bool': (a: Amount, b: Amount) => a.nanos > b.nanos,
  'Quantity.isLessThan(Quantity): bool': (a: Amount, b: Amount) => a.nanos < b.nanos,
  'Quantity.compareTo(Quantity): int': (a: Amount, b: Amount) => compare(a.nanos, b.nanos),
  'Quantity.add(Quantity): Quantity': (a: Amount, b: Amount) => new Amount(a.nanos + b.nanos),
  'Quantity.sub(Quantity): Quantity': (a: Amount, b: Amount) => new Amount(a.nanos - b.nanos),
  'Quantity.asInteger(): int': ({ nanos }: Amount) => must(nanos % ONE === 0n ? nanos / ONE : undefined),
  'Quantity.asApproximateFloat(): double': ({ nanos }: Amount) => Number(nanos) / Number(ONE),
}

export function kubernetesEnvironment({ unlistedVariablesAreDyn = false } = {}): Environment {
  // oxlint-disable-next-line no-extraneous-class -- the library tells types apart by their constructors
  class Sets {}
  const environment = new Environment({
    enableOptionalTypes: true,
    homogeneousAggregateLiterals: false,
    unlistedVariablesAreDyn,
  })
    .registerVariable('self', 'dyn')
    .registerVariable('oldSelf', 'optional<dyn>')
    .registerType('Quantity', Amount)
    .registerType('IP', Address)
    .registerType('CIDR', Range)
    .registerType('URL', Link)
    .registerType('Sets', Sets)
    .registerConstant('sets', 'Sets', new Sets())
    .registerOperator('Quantity == Quantity', (a: Amount, b: Amount) => a.nanos === b.nanos)
    .registerOperator('IP == IP', (a: Address, b: Address) => a.text === b.text)
    .registerOperator('CIDR == CIDR', (a: Range, b: Range) => a.toString() === b.toString())
  for (const [signature, handler] of Object.entries({ ...TEXT, ...LISTS, ...QUANTITIES, ...NETWORK }))
    environment.registerFunction(signature, handler as (...args: unknown[]) => unknown)
  return environment
}
