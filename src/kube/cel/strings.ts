// The functions on text that Kubernetes adds to CEL.
import { Optional } from '@marcbachmann/cel-js'
import { goPattern } from '../syntax/pattern.ts'
import { type Functions, must, readable } from './function.ts'
import { type Value, isMap } from '../../yaml/value/values.ts'
import { byText } from '../../base/collections.ts'
import { dnsLabelFault, keyFault, labelValueFault, nameFault } from '../syntax/names.ts'
import { hasFormat } from '../syntax/formats.ts'
import { valueOfCel } from './values.ts'

function findAll(text: string, source: string, most = -1n): string[] {
  const matcher = must(goPattern(source)).matcher(text)
  const found: string[] = []
  while (found.length !== Number(most) && matcher.find()) found.push(matcher.group() ?? '')
  return found
}

function substring(text: string, from: bigint, to?: bigint): string {
  const letters = Array.from(text)
  const end = to ?? letters.length
  return must(from >= 0 && from <= end && end <= letters.length ? letters : undefined)
    .slice(Number(from), Number(end))
    .join('')
}

function replace(text: string, from: string, to: string, most = -1n): string {
  return text.replaceAll(from, () => (most-- === 0n ? ((most = 0n), from) : to))
}

const inLetters = (text: string, at: number): bigint =>
  BigInt(at < 0 ? at : Array.from(text.slice(0, at)).length)
const inUnits = (text: string, at: bigint): number => substring(text, 0n, at).length

function shown(value: Value): string {
  if (Array.isArray(value)) return `[${value.map(shown).join(', ')}]`
  if (!isMap(value)) return String(value)
  const entries = Object.entries(value).sort(([a], [b]) => byText(a, b))
  return `{${entries.map(([key, item]) => `${key}: ${shown(item)}`).join(', ')}}`
}

const RADIXES: Record<string, number> = { d: 10, b: 2, o: 8, x: 16, X: 16 }

function format(template: string, args: unknown[]): string {
  let at = 0
  return template.replace(/%(?:\.(\d+))?(.?)/g, (_, precision = '6', verb: string) => {
    if (verb === '%') return verb
    const value = valueOfCel(must(args[at++]))
    if (verb === 's') return shown(value)
    if (verb === 'f') return Number(value).toFixed(Number(precision))
    const digits =
      typeof value === 'string' && /x/i.test(verb)
        ? Buffer.from(value).toString('hex')
        : must(typeof value === 'number' || typeof value === 'bigint' ? value : undefined).toString(
            must(RADIXES[verb]),
          )
    return verb === 'X' ? digits.toUpperCase() : digits
  })
}

/** One of `format.named`. */
export class Format {
  readonly fault: (text: string) => string | undefined

  constructor(fault: Format['fault']) {
    this.fault = fault
  }
}

function namedFormat(name: string): Format | undefined {
  if (name.endsWith('Prefix')) {
    const whole = namedFormat(name.slice(0, -'Prefix'.length))
    return whole && new Format((text) => whole.fault(text.replace(/.-$/, 'a')))
  }
  const fault = new Map<string, Format['fault']>([
    ['dns1123Label', dnsLabelFault],
    ['dns1123Subdomain', (text) => nameFault('ConfigMap', text)],
    ['dns1035Label', (text) => nameFault('Service', text)],
    ['qualifiedName', keyFault],
    ['labelValue', labelValueFault],
    ...['uri', 'uuid', 'byte', 'date', 'datetime'].map((one): [string, Format['fault']] => [
      one,
      (text) => (hasFormat(text, one) ? undefined : `is no ${one}`),
    ]),
  ]).get(name)
  return fault && new Format(fault)
}

export const STRINGS: Functions = {
  'string.lowerAsciiInGo(): string': (text: string) => text.replace(/[A-Z]+/g, (run) => run.toLowerCase()),
  'string.upperAsciiInGo(): string': (text: string) => text.replace(/[a-z]+/g, (run) => run.toUpperCase()),
  'string.substringInGo(int): string': substring,
  'string.substringInGo(int, int): string': substring,
  'string.indexOfInGo(string): int': (text: string, part: string) => inLetters(text, text.indexOf(part)),
  'string.indexOfInGo(string, int): int': (text: string, part: string, from: bigint) =>
    inLetters(text, text.indexOf(part, inUnits(text, from))),
  'string.lastIndexOfInGo(string): int': (text: string, part: string) =>
    inLetters(text, text.lastIndexOf(part)),
  'string.lastIndexOfInGo(string, int): int': (text: string, part: string, from: bigint) =>
    inLetters(text, text.lastIndexOf(part, inUnits(text, from))),
  'string.matchesInGo(string): bool': (text: string, source: string) => must(goPattern(source)).test(text),
  'matchesInGo(string, string): bool': (text: string, source: string) => must(goPattern(source)).test(text),
  'string.find(string): string': (text: string, source: string) => findAll(text, source, 1n)[0] ?? '',
  'string.findAll(string): list<string>': findAll,
  'string.findAll(string, int): list<string>': findAll,
  'string.replace(string, string): string': replace,
  'string.replace(string, string, int): string': replace,
  'string.charAt(int): string': (text: string, at: bigint) => must([...Array.from(text), ''][Number(at)]),
  'string.reverse(): string': (text: string) => Array.from(text).reverse().join(''),
  'string.format(list): string': format,
  'strings_quoteInGo(string): string': (text: string) => JSON.stringify(text),
  'base64_encodeInGo(bytes): string': (bytes: Uint8Array) => Buffer.from(bytes).toString('base64'),
  'base64_decodeInGo(string): bytes': (text: string) =>
    new Uint8Array(Buffer.from(readable(text, /^[A-Za-z\d+/\r\n]*=*\s*$/.test(text), 'base64'), 'base64')),
  'format_namedInGo(string): optional<Format>': (name: string) => Optional.of(namedFormat(name)),
  'Format.validate(string): optional<list<string>>': ({ fault }: Format, text: string) => {
    const why = fault(text)
    return why === undefined ? Optional.none() : Optional.of([why])
  },
}
