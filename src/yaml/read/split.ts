// Cuts a stream into documents as it arrives, holding one document at a time.
import { UserError, type Fault } from '../../base/errors.ts'
import { BOM, Decoder, EncodingError } from '../text/encoding.ts'
import { countBreaks, endsWithBreak, isBreak, lineStart, nextLine } from '../text/lines.ts'
import { MAX_DOCUMENT, MAX_DUMP, TOO_LARGE } from '../tree/limits.ts'
import { JsonCutter } from './json-cutter.ts'

/** What stands round a document in its stream. */
export interface Frame {
  /** Its `---` line and any byte order mark. */
  lead: string
  /** Its `...` line. */
  trail: string
  /** Shared by neighbours that have no `---` between them, such as JSON values back to back. */
  run: object
  /** Whether a plain `---` line comes straight after it. */
  isFollowed?: boolean
}

/** A document. The pieces of a stream, each as lead, text and trail, add up to the stream. */
export interface Piece extends Frame {
  text: string
  /** The line of the stream on which `text` starts. */
  line: number
}

export type Chunks = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>

/** Gives the documents that each chunk completes. `file` names the stream in messages. */
export async function* splitStream(chunks: Chunks, file: string): AsyncGenerator<Piece[]> {
  const splitter = new Splitter(file)
  for await (const chunk of chunks) yield splitter.push(chunk)
  yield splitter.push(new Uint8Array(), true)
}

const MARKER = /(?:---|\.\.\.)(?![^\s#])/g
const MARKER_LINE = /^\ufeff?(?:---[ \t]*(?:#.*)?|\.\.\.(?:[ \t]+(?:#.*)?)?)\r?\n?$/s
const MAY_BE_MARKER = /^\ufeff?(-{0,2}$|\.{0,2}$|---|\.\.\.)/
const MAY_BE_DUMP = /^\ufeff?\s*\[\s*\{|\bitems["']?\s*:/m
/** How a kq that was killed leaves its output. */
export const CUT_SHORT = {
  what: 'this stream is incomplete: it ends in the middle of a ---',
  hint: 'The command before this one was probably killed, or ran out of memory.',
}
const MAX_MARKER_LINE = 65_536

/** A final CR ends no line yet, since it may be half of a CRLF. */
function lastLineStart(text: string): number {
  // Looking forward is many times quicker, which counts in a line that never ends.
  if (!text.includes('\n') && !text.includes('\r')) return 0
  return lineStart(text, text.endsWith('\r') ? text.length - 1 : text.length)
}

export class Splitter {
  private readonly file: string
  private readonly decoder = new Decoder()
  private done: Piece[] = []
  /** The start of a line that could still turn out to be a marker. */
  private held = ''
  private atLineStart = true
  private lead = ''
  private run = {}
  private line = 1
  private text = ''
  /** The start of a document that is past the usual limit, as UTF-8. `text` goes on from there. */
  private readonly packed: Buffer[] = []
  private packedSize = 0
  private json = new JsonCutter()

  constructor(file: string) {
    this.file = file
  }

  push(chunk: Uint8Array | string, last = false): Piece[] {
    const text = this.held + this.decode(chunk, last)
    const tail = lastLineStart(text)
    if (last && (tail > 0 || this.atLineStart) && text.slice(tail) === '--') throw this.fault(CUT_SHORT, text)
    const holds =
      !last &&
      (tail > 0 || this.atLineStart) &&
      text.length - tail < MAX_MARKER_LINE &&
      MAY_BE_MARKER.test(text.slice(tail))
    this.held = holds ? text.slice(tail) : ''
    const ready = holds ? text.slice(0, tail) : text
    this.cut(ready)
    if (ready !== '') this.atLineStart = endsWithBreak(ready)
    if (last) this.finish('')
    return this.done.splice(0)
  }

  private decode(chunk: Uint8Array | string, last: boolean): string {
    try {
      return typeof chunk === 'string' ? chunk : this.decoder.decode(chunk, last)
    } catch (error) {
      if (!(error instanceof EncodingError)) throw error
      throw this.fault({ what: error.message, hint: error.hint }, this.held + error.before)
    }
  }

  private cut(text: string): void {
    let at = 0
    for (const { 0: marker, index } of text.matchAll(MARKER)) {
      const start = text[index - 1] === BOM ? index - 1 : index
      if (start === 0 ? !this.atLineStart : !isBreak(text.charCodeAt(start - 1))) continue
      const line = text.slice(start, nextLine(text, start))
      if (!MARKER_LINE.test(line)) {
        if (!/^\ufeff?(---|\.\.\.)[ \t]/.test(line)) continue
        const hint = 'Kubernetes tools take only a comment there. Move the rest to the next line.'
        throw this.fault({ what: `invalid YAML: text after ${marker}`, hint }, text.slice(at, start))
      }
      this.add(text.slice(at, start))
      const separates = marker === '---'
      this.finish(separates ? '' : line, line.startsWith('---'))
      this.json = new JsonCutter()
      if (separates) {
        this.lead = line
        this.run = {}
      }
      this.line++
      at = start + line.length
    }
    this.add(text.slice(at))
  }

  private add(text: string): void {
    let at = 0
    for (const next of this.json.cuts(text)) {
      this.keep(text.slice(at, next))
      this.finish('')
      at = next
    }
    this.keep(text.slice(at))
  }

  private keep(text: string): void {
    this.text += text
    if (this.text.length + this.packedSize <= MAX_DOCUMENT) return
    if (this.packedSize > 0 || MAY_BE_DUMP.test(this.text.slice(0, 4096))) this.pack()
    if (this.packedSize === 0 || this.packedSize > MAX_DUMP)
      throw new UserError({ where: `${this.file}:${this.line}`, ...TOO_LARGE })
  }

  /** As text, a single character beyond Latin-1 would double the memory that a dump takes. */
  private pack(): void {
    // The two halves of a character have to stay together.
    const half = /[\ud800-\udbff]/.exec(this.text.slice(-1))?.[0] ?? ''
    const bytes = Buffer.from(half ? this.text.slice(0, -1) : this.text)
    this.packed.push(bytes)
    this.packedSize += bytes.length
    this.text = half
  }

  private unpack(): string {
    if (this.packedSize === 0) return this.text
    this.packedSize = 0
    return this.packed.splice(0).join('') + this.text
  }

  private finish(trail: string, isFollowed = false): void {
    let text = this.unpack()
    let { lead } = this
    if (text.startsWith(BOM)) [lead, text] = [lead + BOM, text.slice(1)]
    if (lead || text || trail)
      this.done.push({ lead, text, trail, run: this.run, line: this.line, isFollowed })
    this.line += countBreaks(text)
    this.lead = ''
    this.text = ''
  }

  private fault(fault: Fault, unread: string): UserError {
    const line = this.line + countBreaks(this.unpack() + unread)
    return new UserError({ where: `${this.file}:${line}`, ...fault })
  }
}
