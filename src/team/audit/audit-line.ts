// One line of an audit log. docs/formats.md describes it, and every later kq has to read it.
import { createHash } from 'node:crypto'
import { fingerprint, toJson } from '../../yaml/value/json.ts'
import { isMap, textIn, type Value } from '../../yaml/value/values.ts'

export const AUDIT_VERSION = '1.0.0'
/** No line that kq writes comes near this many bytes. */
export const LONGEST_LINE = 256 * 1024
const LONGEST_TEXT = 4000

export interface AuditMetadata {
  event: 'start' | 'write' | 'revision' | 'override' | 'refusal' | 'failure' | 'recovery'
  severity: 'info' | 'warning' | 'error'
  /** For a write, what was done to the object; otherwise what the run was to do. */
  operation: string
  /** The id of the run. */
  request: string
  /** `Kind/name`, `release/NAME`, or empty. */
  resource: string
  /** The command. */
  source: string
  user: string
  cluster?: string
  context?: string
  namespace?: string | undefined
  apiVersion?: string
  release?: string | undefined
  reason?: string | undefined
}

export interface AuditEntry {
  message: string
  metadata: AuditMetadata
}

export interface AuditLine extends AuditEntry {
  version: string
  timestamp: string
  checksum: { algorithm: string; value: string }
  /** `previous` is the checksum of the line before, and empty in the first. */
  metadata: AuditMetadata & { previous: string }
}

export function checksumOf(line: Partial<AuditLine>): string {
  const fields = { ...line }
  delete fields.checksum
  return createHash('sha512')
    .update(fingerprint(fields as unknown as Value))
    .digest('hex')
}

export function printLine(entry: AuditEntry, previous: string, now: Date): string {
  const clip = (_: string, item: unknown): unknown =>
    typeof item === 'string' ? item.slice(0, LONGEST_TEXT) : item
  const { message, metadata } = JSON.parse(JSON.stringify(entry, clip)) as AuditEntry
  const [stored, body] = [
    { version: AUDIT_VERSION, timestamp: now.toISOString() },
    { message, metadata: { ...metadata, previous } },
  ]
  return `${toJson({ ...stored, checksum: { algorithm: 'sha512', value: checksumOf({ ...stored, ...body }) }, ...body })}\n`
}

/** Nothing if it is no audit line. Its checksum is not checked. */
export function parseLine(text: string): AuditLine | undefined {
  try {
    const line = JSON.parse(text.replace(/^\uFEFF/, '')) as Value
    const texts = [
      ['version'],
      ['timestamp'],
      ['message'],
      ['checksum', 'value'],
      ...['previous', 'resource', 'user'].map((key) => ['metadata', key]),
    ]
    return isMap(line) && texts.every((path) => textIn(line, ...path) !== undefined)
      ? (line as unknown as AuditLine)
      : undefined
  } catch {
    return undefined
  }
}
