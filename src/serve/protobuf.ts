// Reads the protobuf that typed Go clients send, such as `kubectl create` and Helm. They all accept JSON in reply.
import { PbfReader } from 'pbf'
import types from '../kube/tables/types.json' with { type: 'json' }
import wire from '../kube/tables/wire.json' with { type: 'json' }
import { fromJson } from '../yaml/value/json.ts'
import { integer } from '../yaml/value/plain.ts'
import {
  getIn,
  listIn,
  mapIn,
  numberIn,
  setKey,
  textIn,
  type Value,
  type ValueMap,
} from '../yaml/value/values.ts'

/** Go writes every field that is not a pointer, so there a zero stands for a field that was left out. */
type Shape = 'one' | 'unless-zero' | 'embedded' | 'list' | 'map'
type Fields = Partial<Record<number, [key: string, type: string, shape: Shape]>>

const table = wire as unknown as { messages: Partial<Record<string, Fields>> }

const MAGIC = Buffer.from('k8s\0')
const ENVELOPE: Fields = { 1: ['header', 'TypeMeta', 'one'], 2: ['raw', 'bytes', 'one'] }
const TYPE_META: Fields = { 1: ['apiVersion', 'string', 'one'], 2: ['kind', 'string', 'one'] }
const NOT_STORED = { DeleteOptions: 'meta.v1.DeleteOptions', Scale: 'autoscaling.v1.Scale' }

const bytesIn = (message: ValueMap, key: string): Buffer => Buffer.from(textIn(message, key) ?? '', 'base64')
const jsonIn = (key: string) => (message: ValueMap) => fromJson(bytesIn(message, key).toString() || 'null')

function timeOf(message: ValueMap, digits: number): Value {
  const [seconds, nanos = 0] = [numberIn(message, 'seconds'), numberIn(message, 'nanos')]
  const fraction = digits > 0 ? `.${String(nanos).padStart(9, '0').slice(0, digits)}` : ''
  return seconds === undefined ? null : new Date(seconds * 1000).toISOString().replace('.000', fraction)
}

/** The messages that are no maps in JSON, by the last part of their names. */
const UNWRAPPED: Partial<Record<string, (message: ValueMap) => Value>> = {
  Time: (message) => timeOf(message, 0),
  MicroTime: (message) => timeOf(message, 6),
  Quantity: (message) => message['string'] ?? '0',
  IntOrString: (message) => (message['type'] ? (message['strVal'] ?? '') : (message['intVal'] ?? 0)),
  FieldsV1: jsonIn('Raw'),
  RawExtension: jsonIn('raw'),
  JSON: jsonIn('raw'),
  ExtraValue: (message) => listIn(message, 'items'),
  JSONSchemaPropsOrArray: (message) => message['schema'] ?? listIn(message, 'jSONSchemas'),
  JSONSchemaPropsOrBool: (message) => message['schema'] ?? message['allows'] ?? false,
  JSONSchemaPropsOrStringArray: (message) => message['schema'] ?? listIn(message, 'property'),
}

export function fromProtobuf(bytes: Buffer): ValueMap {
  if (!bytes.subarray(0, MAGIC.length).equals(MAGIC)) throw new Error('no magic number')
  const envelope = readMessage(bytes.subarray(MAGIC.length), ENVELOPE)
  const header = mapIn(envelope, 'header')
  const [apiVersion = '', kind = ''] = [textIn(header, 'apiVersion'), textIn(header, 'kind')]
  const fields =
    table.messages[textIn(NOT_STORED, kind) ?? textIn(types.roots, `${apiVersion}/${kind}`) ?? '']
  if (!fields) throw new Error('no built-in kind')
  return { apiVersion, kind, ...readMessage(bytesIn(envelope, 'raw'), fields) }
}

function readMessage(bytes: Uint8Array, fields: Fields): ValueMap {
  const readField = (tag: number, message: ValueMap, reader: PbfReader): void => {
    const field = fields[tag]
    if (!field) return
    const [key, type, shape] = field
    if (shape === 'map') {
      const entry = readMessage(reader.readBytes(), {
        1: ['key', 'string', 'one'],
        2: ['value', type, 'one'],
      })
      setKey(mapIn((message[key] ??= {})), textIn(entry, 'key') ?? '', getIn(entry, ['value']) ?? '')
      return
    }
    const value = readValue(reader, type)
    if (shape === 'list') listIn((message[key] ??= [])).push(value)
    else if (shape === 'embedded') Object.assign(message, value)
    else if (shape === 'one' ? value !== null : value) message[key] = value
  }
  const reader = new PbfReader(bytes)
  const message = reader.readFields(readField, {})
  if (reader.pos > bytes.length) throw new Error('cut short')
  return message
}

function readValue(reader: PbfReader, type: string): Value {
  if (type === 'string') return Buffer.from(reader.readBytes()).toString()
  if (type === 'bytes') return Buffer.from(reader.readBytes()).toString('base64')
  if (type === 'bool') return reader.readBoolean()
  if (type === 'double') return reader.readDouble()
  if (type === 'int') return readInteger(reader)
  const message = readMessage(
    reader.readBytes(),
    type === 'TypeMeta' ? TYPE_META : (table.messages[type] ?? {}),
  )
  const unwrap = UNWRAPPED[type.slice(type.lastIndexOf('.') + 1)]
  return unwrap ? unwrap(message) : message
}

/** The library would round an integer beyond 2^53. */
function readInteger(reader: PbfReader): Value {
  const start = reader.pos
  reader.readVarint()
  const bits = reader.buf
    .subarray(start, reader.pos)
    .reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 127), 0n)
  return integer(BigInt.asIntN(64, bits))
}
