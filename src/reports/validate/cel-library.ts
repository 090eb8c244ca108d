// The functions that Kubernetes adds to CEL. A rule that calls any other is reported as not checked.
import { Environment } from '@marcbachmann/cel-js'
import { BlockList, isIP, SocketAddress } from '../../base/addresses.ts'
import { goPattern } from '../../kube/pattern.ts'
import { ONE, parseQuantity } from '../../kube/quantity.ts'

type Functions = Record<string, (...args: never[]) => unknown>
type Ordered = string | number | bigint

function must<T>(value: T | undefined): T {
  if (value === undefined) throw new RangeError('not a valid argument')
  return value
}

class Amount {
  readonly nanos: bigint

  constructor(nanos: bigint) {
    this.nanos = nanos
  }
}

class Address {
  readonly family: 'ipv4' | 'ipv6'
  /** In its canonical form. */
  readonly text: string

  constructor(text: string) {
    this.family = isIP(must(isAddress(text) ? text : undefined)) === 4 ? 'ipv4' : 'ipv6'
    this.text = new SocketAddress({ address: text, family: this.family }).address
  }

  get width(): number {
    return this.family === 'ipv4' ? 32 : 128
  }

  isIn(...ranges: string[]): boolean {
    return ranges.some((range) => new Range(range).has(this))
  }
}

class Range {
  readonly address: Address
  readonly bits: number

  constructor(text: string) {
    const [address = '', bits] = must(isRange(text) ? text : undefined).split('/')
    this.address = new Address(address)
    this.bits = Number(bits)
  }

  has({ text, family }: Address): boolean {
    const list = new BlockList()
    list.addSubnet(this.address.text, this.bits, this.address.family)
    return family === this.address.family && list.check(text, family)
  }

  covers({ address, bits }: Range): boolean {
    return bits >= this.bits && this.has(address)
  }

  masked(): Range {
    const [size, radix, mark] = this.address.family === 'ipv4' ? [8, 10, '.'] : [16, 16, ':']
    const [head = [], tail = []] = this.address.text
      .split('::')
      .map((side) => side.split(mark).filter(Boolean))
    const zeros = Array.from({ length: this.address.width / size - head.length - tail.length }, () => '0')
    const groups = [...head, ...zeros, ...tail].map((group, index) => {
      const dropped = Math.min(size, Math.max(0, (index + 1) * size - this.bits))
      return ((Number.parseInt(group, radix) >> dropped) << dropped).toString(radix)
    })
    return new Range(`${groups.join(mark)}/${this.bits}`)
  }

  toString(): string {
    return `${this.address.text}/${this.bits}`
  }
}

const isAddress = (text: string): boolean => isIP(text) !== 0 && !/%|^::ffff:[^:]*(:[^:]*|\..*)$/i.test(text)

function isRange(text: string): boolean {
  const [, address = '', bits] = /^([^/]+)\/(0|[1-9]\d*)$/.exec(text) ?? []
  return isAddress(address) && Number(bits) <= (isIP(address) === 4 ? 32 : 128)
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

const TEXT: Functions = {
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
  'list.indexOf(dyn): int': (list: unknown[], item: unknown) =>
    BigInt(list.findIndex((one) => same(one, item))),
  'list.lastIndexOf(dyn): int': (list: unknown[], item: unknown) =>
    BigInt(list.findLastIndex((one) => same(one, item))),
  'Sets.contains(list, list): bool': (_: unknown, a: unknown[], b: unknown[]) => within(b, a),
  'Sets.equivalent(list, list): bool': (_: unknown, a: unknown[], b: unknown[]) =>
    within(a, b) && within(b, a),
  'Sets.intersects(list, list): bool': (_: unknown, a: unknown[], b: unknown[]) =>
    a.some((item) => within([item], b)),
}

const QUANTITIES: Functions = {
  'isQuantity(string): bool': (text: string) => parseQuantity(text) !== undefined,
  'quantity(string): Quantity': (text: string) => new Amount(must(parseQuantity(text)).nanos),
  'Quantity.isGreaterThan(Quantity): bool': (a: Amount, b: Amount) => a.nanos > b.nanos,
  'Quantity.isLessThan(Quantity): bool': (a: Amount, b: Amount) => a.nanos < b.nanos,
  'Quantity.compareTo(Quantity): int': (a: Amount, b: Amount) => compare(a.nanos, b.nanos),
  'Quantity.add(Quantity): Quantity': (a: Amount, b: Amount) => new Amount(a.nanos + b.nanos),
  'Quantity.sub(Quantity): Quantity': (a: Amount, b: Amount) => new Amount(a.nanos - b.nanos),
  'Quantity.asInteger(): int': ({ nanos }: Amount) => must(nanos % ONE === 0n ? nanos / ONE : undefined),
  'Quantity.asApproximateFloat(): double': ({ nanos }: Amount) => Number(nanos) / Number(ONE),
}

const NETWORK: Functions = {
  'isIP(string): bool': isAddress,
  'isCIDR(string): bool': isRange,
  'ip(string): IP': (text: string) => new Address(text),
  'cidr(string): CIDR': (text: string) => new Range(text),
  'string(IP): string': ({ text }: Address) => text,
  'string(CIDR): string': (range: Range) => range.toString(),
  'IP.family(): int': ({ family }: Address) => (family === 'ipv4' ? 4n : 6n),
  'IP.isUnspecified(): bool': (address: Address) => address.isIn('0.0.0.0/32', '::/128'),
  'IP.isLoopback(): bool': (address: Address) => address.isIn('127.0.0.0/8', '::1/128'),
  'IP.isLinkLocalUnicast(): bool': (address: Address) => address.isIn('169.254.0.0/16', 'fe80::/10'),
  'CIDR.ip(): IP': ({ address }: Range) => address,
  'CIDR.prefixLength(): int': ({ bits }: Range) => BigInt(bits),
  'CIDR.masked(): CIDR': (range: Range) => range.masked(),
  'CIDR.containsIP(IP): bool': (range: Range, address: Address) => range.has(address),
  'CIDR.containsIP(string): bool': (range: Range, text: string) => range.has(new Address(text)),
  'CIDR.containsCIDR(CIDR): bool': (range: Range, other: Range) => range.covers(other),
  'CIDR.containsCIDR(string): bool': (range: Range, text: string) => range.covers(new Range(text)),
}

export function kubernetesEnvironment(): Environment {
  // oxlint-disable-next-line no-extraneous-class -- the library tells types apart by their constructors
  class Sets {}
  const environment = new Environment({ enableOptionalTypes: true, homogeneousAggregateLiterals: false })
    .registerVariable('self', 'dyn')
    .registerVariable('oldSelf', 'optional<dyn>')
    .registerType('Quantity', Amount)
    .registerType('IP', Address)
    .registerType('CIDR', Range)
    .registerType('Sets', Sets)
    .registerConstant('sets', 'Sets', new Sets())
    .registerOperator('Quantity == Quantity', (a: Amount, b: Amount) => a.nanos === b.nanos)
    .registerOperator('IP == IP', (a: Address, b: Address) => a.text === b.text)
    .registerOperator('CIDR == CIDR', (a: Range, b: Range) => a.toString() === b.toString())
  for (const [signature, handler] of Object.entries({ ...TEXT, ...LISTS, ...QUANTITIES, ...NETWORK }))
    environment.registerFunction(signature, handler as (...args: unknown[]) => unknown)
  return environment
}
