// Bytes to text and back: UTF-8, or UTF-16 with a byte order mark, which is what PowerShell writes.
import { isAscii, isUtf8 } from 'node:buffer'

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be'

export const BOM = '\ufeff'
export const NUL_HINT = 'Is this a binary file, or UTF-16 without a byte order mark? Save it as UTF-8.'

/** Bytes that are not text. Decoding them anyway would change them in silence. */
export class EncodingError extends Error {
  /** The text of the last chunk, up to the line that is at fault. */
  readonly before: string
  readonly hint = 'Save the file as UTF-8.'

  constructor(encoding: Encoding, before = '') {
    super(`the text is not valid ${encoding.toUpperCase()}`)
    this.before = before
  }
}

export function encodingOf(head: Uint8Array): Encoding {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le'
  return head[0] === 0xfe && head[1] === 0xff ? 'utf-16be' : 'utf-8'
}

export function encode(text: string, encoding: Encoding): Buffer {
  if (encoding === 'utf-8') return Buffer.from(text)
  const bytes = Buffer.from(BOM + text, 'utf16le')
  return encoding === 'utf-16le' ? bytes : bytes.swap16()
}

/** Decodes chunks that may end inside a character. A UTF-8 byte order mark stays in the text. */
export class Decoder {
  private encoding: Encoding | undefined
  private wide: InstanceType<typeof TextDecoder> | undefined
  private held: Buffer = Buffer.alloc(0)

  decode(chunk: Uint8Array, last = false): string {
    const fresh = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length)
    const bytes = this.held.length > 0 ? Buffer.concat([this.held, fresh]) : fresh
    if (bytes.length >= 2 || last) this.encoding ??= encodingOf(bytes)
    const whole = !this.encoding
      ? 0
      : last || this.encoding !== 'utf-8'
        ? bytes.length
        : wholeCharacters(bytes)
    this.held = bytes.subarray(whole)
    if (!this.encoding || this.encoding === 'utf-8') return fromUtf8(bytes.subarray(0, whole))
    try {
      this.wide ??= new TextDecoder(this.encoding, { fatal: true })
      return this.wide.decode(bytes, { stream: !last })
    } catch {
      throw new EncodingError(this.encoding)
    }
  }
}

/** The length without a last character that may be incomplete. */
function wholeCharacters(bytes: Buffer): number {
  for (let at = bytes.length - 1; at >= Math.max(0, bytes.length - 3); at--) {
    const byte = bytes[at] ?? 0
    if (byte < 0x80) break
    if (byte >= 0xc0) return at
  }
  return bytes.length
}

function fromUtf8(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString('latin1')
  if (isUtf8(bytes)) return bytes.toString()
  let line = 0
  for (let end = bytes.indexOf(10); end >= 0 && isUtf8(bytes.subarray(line, end));) {
    line = end + 1
    end = bytes.indexOf(10, line)
  }
  throw new EncodingError('utf-8', bytes.subarray(0, line).toString())
}
