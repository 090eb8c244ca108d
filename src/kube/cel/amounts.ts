import { type Functions, compare, must, readable } from './function.ts'
import { ONE, type Quantity, parseQuantity, plus, printQuantity, times } from '../syntax/quantity.ts'

// The quantities and semantic versions that Kubernetes adds to CEL.

export class Amount {
  readonly quantity: Quantity

  constructor(given: string | number | bigint | Quantity) {
    const text = typeof given === 'object' ? '0' : String(given)
    this.quantity =
      typeof given === 'object' ? given : must(parseQuantity(readable(text, isQuantity(text), 'a quantity')))
  }

  compareTo(other: Amount): bigint {
    return compare(this.quantity.nanos, other.quantity.nanos)
  }

  plus(other: Amount | bigint, sign: 1 | -1): Amount {
    const { quantity } = typeof other === 'bigint' ? new Amount(other) : other
    return new Amount(plus(this.quantity, times(quantity, sign)))
  }

  toString(): string {
    return printQuantity(this.quantity)
  }
}

const isQuantity = (text: string): boolean => parseQuantity(text) !== undefined
const isWhole = ({ quantity: { nanos } }: Amount): boolean =>
  nanos % ONE === 0n && BigInt.asIntN(64, nanos / ONE) === nanos / ONE

const SEMVER =
  /^(0|[1-9]\d*)\.(0|[1-9]\d*)\.(0|[1-9]\d*)(?:-((?:(?:0|[1-9]\d*|\d*[A-Za-z-][\dA-Za-z-]*)(?:\.(?=[^+])|(?=\+|$)))+))?(?:\+[\dA-Za-z-]+(?:\.[\dA-Za-z-]+)*)?$/

/** `v1.02` becomes `1.2.0`. */
function normalised(text: string): string {
  const [, major, minor = 0, patch = 0, rest = ''] =
    /^v?(\d+)(?:\.(\d+)(?:\.(\d+)([-+].*)?)?)?$/.exec(text) ?? []
  return major === undefined ? text : [major, minor, patch].map(BigInt).join('.') + rest
}

export class Semver {
  readonly numbers: bigint[]
  private readonly prerelease: string[]
  private readonly text: string

  constructor(text: string) {
    const [, ...parts] = SEMVER.exec(readable(text, SEMVER.test(text), 'a semantic version')) ?? []
    this.numbers = parts.slice(0, 3).map(BigInt)
    this.prerelease = parts[3]?.split('.') ?? []
    this.text = text
  }

  compareTo(other: Semver): bigint {
    const [mine, theirs] = [this.prerelease, other.prerelease]
    const byWord = (a: string, b: string): bigint => {
      const [isNumber, otherIsNumber] = [/^\d+$/.test(a), /^\d+$/.test(b)]
      return compare(+otherIsNumber, +isNumber) || (isNumber ? compare(BigInt(a), BigInt(b)) : compare(a, b))
    }
    return (
      [
        ...this.numbers.map((number, at) => compare(number, other.numbers[at] ?? 0n)),
        compare(+(mine.length === 0), +(theirs.length === 0)),
        ...mine.map((word, at) => byWord(word, theirs[at] ?? word)),
      ].find(Boolean) ?? compare(mine.length, theirs.length)
    )
  }

  toString(): string {
    return this.text
  }
}

const comparisons = <T extends { compareTo: (other: T) => bigint }>(type: string): Functions => ({
  [`${type}.isGreaterThan(${type}): bool`]: (a: T, b: T) => a.compareTo(b) > 0n,
  [`${type}.isLessThan(${type}): bool`]: (a: T, b: T) => a.compareTo(b) < 0n,
  [`${type}.compareTo(${type}): int`]: (a: T, b: T) => a.compareTo(b),
})

export const AMOUNTS: Functions = {
  'isQuantity(string): bool': isQuantity,
  'quantity(string): Quantity': (text: string) => new Amount(text),
  // In a manifest, unlike in the server, `cpu: 1` is a number.
  'quantity(int): Quantity': (count: bigint) => new Amount(count),
  'quantity(double): Quantity': (count: number) => new Amount(count),
  ...comparisons('Quantity'),
  'Quantity.add(Quantity): Quantity': (a: Amount, b: Amount) => a.plus(b, 1),
  'Quantity.add(int): Quantity': (a: Amount, b: bigint) => a.plus(b, 1),
  'Quantity.sub(Quantity): Quantity': (a: Amount, b: Amount) => a.plus(b, -1),
  'Quantity.sub(int): Quantity': (a: Amount, b: bigint) => a.plus(b, -1),
  'Quantity.sign(): int': ({ quantity }: Amount) => compare(quantity.nanos, 0n),
  'sign(Quantity): int': ({ quantity }: Amount) => compare(quantity.nanos, 0n),
  'Quantity.isInteger(): bool': isWhole,
  'Quantity.asInteger(): int': (amount: Amount) =>
    must(isWhole(amount) ? amount.quantity.nanos / ONE : undefined),
  'Quantity.asApproximateFloat(): double': ({ quantity }: Amount) => Number(quantity.nanos) / Number(ONE),

  'isSemver(string): bool': (text: string) => SEMVER.test(text),
  'isSemver(string, bool): bool': (text: string, isLax: boolean) =>
    SEMVER.test(isLax ? normalised(text) : text),
  'semver(string): Semver': (text: string) => new Semver(text),
  'semver(string, bool): Semver': (text: string, isLax: boolean) =>
    new Semver(isLax ? normalised(text) : text),
  ...comparisons('Semver'),
  'Semver.major(): int': ({ numbers }: Semver) => numbers[0],
  'Semver.minor(): int': ({ numbers }: Semver) => numbers[1],
  'Semver.patch(): int': ({ numbers }: Semver) => numbers[2],
}
