// The addresses, ranges and URLs that Kubernetes adds to CEL.
import { BlockList, isIP, SocketAddress } from '../../base/addresses.ts'
import { hasFormat } from '../syntax/formats.ts'
import { type Functions, readable } from './function.ts'

export class Address {
  readonly family: 'ipv4' | 'ipv6'
  /** In its canonical form. */
  readonly text: string

  constructor(text: string) {
    this.family = isIP(readable(text, isAddress(text), 'an IP address')) === 4 ? 'ipv4' : 'ipv6'
    this.text = new SocketAddress({ address: text, family: this.family }).address
  }

  get width(): number {
    return this.family === 'ipv4' ? 32 : 128
  }

  isIn(...ranges: string[]): boolean {
    return ranges.some((range) => new Range(range).has(this))
  }

  toString(): string {
    return this.text
  }
}

export class Range {
  readonly address: Address
  readonly bits: number

  constructor(text: string) {
    const [address = '', bits] = readable(text, isRange(text), 'a range like 10.0.0.0/8').split('/')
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

/** Its parts are as they were written. JavaScript's `URL` would drop a default port and change the host's case. */
export class Link {
  readonly scheme: string
  readonly host: string
  readonly path: string
  readonly query: string
  private readonly text: string

  constructor(text: string) {
    const parts = /^(?:([^:/]+):)?(?:\/\/(?:[^/?#]*@)?([^/?#]*))?([^?#]*)\??([^#]*)/.exec(
      readable(text, hasFormat(text, 'uri'), 'a URL'),
    )
    this.scheme = parts?.[1]?.toLowerCase() ?? ''
    this.host = parts?.[2] ?? ''
    this.path = parts?.[3] ?? ''
    this.query = parts?.[4] ?? ''
    this.text = text
  }

  toString(): string {
    return this.text
  }
}

export const NETWORK: Functions = {
  'isURL(string): bool': (text: string) => hasFormat(text, 'uri'),
  'url(string): URL': (text: string) => new Link(text),
  'URL.getScheme(): string': ({ scheme }: Link) => scheme,
  'URL.getHost(): string': ({ host }: Link) => host,
  'URL.getHostname(): string': ({ host }: Link) => host.replace(/:\d*$/, '').replace(/^\[(.*)\]$/, '$1'),
  'URL.getPort(): string': ({ host }: Link) => /:(\d*)$/.exec(host)?.[1] ?? '',
  'URL.getEscapedPath(): string': ({ path }: Link) => encodeURI(path).replace(/%25(?=[\da-f]{2})/gi, '%'),
  'URL.getQuery(): map<string, list<string>>': ({ query }: Link) => {
    const parameters = new URLSearchParams(query)
    return new Map([...parameters.keys()].map((key) => [key, parameters.getAll(key)]))
  },
  'ip_isCanonicalInGo(string): bool': (text: string) => new Address(text).text === text,
  'IP.isLinkLocalMulticast(): bool': (address: Address) => address.isIn('224.0.0.0/24', 'ff02::/16'),
  'IP.isGlobalUnicast(): bool': (address: Address) =>
    !address.isIn(
      ...'0.0.0.0/32 255.255.255.255/32 127.0.0.0/8 224.0.0.0/4 169.254.0.0/16 ::/127 ff00::/8 fe80::/10'.split(
        ' ',
      ),
    ),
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
