import { writeFileSync } from 'node:fs'
import { deferred } from '../../base/async.ts'
import { codeOf, systemReason, UserError } from '../../base/errors.ts'
import { ATOMIC_WRITE, cutNear, lastCut } from './cuts.ts'
import { isTerminal, neverBlocks } from './descriptors.ts'

/** The reader has gone, as `head` does. That ends a filter quietly. */
export class OutputClosed extends Error {}

const FLUSH_SIZE = 64 * 1024
const FLUSH_DELAY = 50

/** Standard output, gathered into large writes. What is still held when a command fails never goes out. */
export class Stdout {
  /** Whether any byte has left. */
  written = false
  /** Set while it is certain that the text goes on with `---`, so that the document before need not wait for it. */
  separatorFollows = false
  private isFile = false
  /** Whether writes end only at cuts. */
  private isGuarded = false
  /** The last line that has left, as far as it matters: nothing, two dashes, or anything else. */
  private lastLine = ''
  /** Text that has left before it was written. */
  private advance = ''
  private held = ''
  private flushAt = FLUSH_SIZE
  private timer: NodeJS.Timeout | undefined
  private readonly queue: Uint8Array[] = []
  private sending: Promise<void> | undefined
  private failure: Error | undefined

  /** From here on, the text is a stream that must not look whole before it is. */
  guard(): void {
    this.isGuarded = !isTerminal(1)
  }

  /** Returns a promise only when the caller has to wait for the reader. */
  write(parts: string | readonly string[]): Promise<void> | undefined {
    if (this.failure) throw this.failure
    for (const part of typeof parts === 'string' ? [parts] : parts) {
      this.held += this.advance && part ? this.lessAdvance(part) : part
      if (this.held.length >= this.flushAt) this.sendHeld(false)
    }
    // A slow producer's documents should not wait for the buffer to fill.
    this.timer ??= setTimeout(() => this.sendHeld(false, this.separatorFollows), FLUSH_DELAY).unref()
    return this.sending && this.sent()
  }

  /** For when the text is whole. */
  async flush(): Promise<void> {
    // The `---` that was certain has not come, and two dashes alone would spoil the stream.
    if (this.advance) this.held = `${this.lessAdvance('---\n')}${this.held}`
    this.sendHeld(true)
    await this.sent()
  }

  /** Writes and flushes. That the reader has gone is no failure. */
  async writeIfRead(parts: readonly string[] = []): Promise<void> {
    try {
      await this.write(parts)
      await this.flush()
    } catch (error) {
      if (!(error instanceof OutputClosed)) throw error
    }
  }

  /** Writes at once. A failure shows at the next `write` or `flush`. */
  send(data: string | Uint8Array): void {
    if (data.length === 0 || this.failure) return
    if (!this.written) this.isFile = neverBlocks(1)
    // Without a listener, a failed write would also be an uncaught exception.
    if (!this.written && !this.isFile) process.stdout.on('error', () => {})
    this.written = true
    const bytes =
      typeof data === 'string' ? Buffer.from(data) : Buffer.from(data.buffer, data.byteOffset, data.length)
    this.lastLine =
      bytes
        .toString('latin1', Math.max(0, bytes.length - 3))
        .split('\n')
        .at(-1) ?? ''
    if (this.isFile) return this.writeToFile(bytes)
    for (let start = 0, end; start < bytes.length; start = end) {
      const isCut = this.isGuarded && bytes.length - start > ATOMIC_WRITE
      end = (isCut ? cutNear(bytes, start, start + ATOMIC_WRITE) : undefined) ?? bytes.length
      this.queue.push(bytes.subarray(start, end))
    }
    this.sending ??= this.drain()
  }

  /** Drops what is held, and ends with `text` on a line of its own. */
  async abandon(text: string): Promise<void> {
    this.take()
    const continues = this.lastLine === '--' && text.startsWith('--')
    if (text) this.send(continues ? text.slice(2) : this.lastLine ? `\n${text}` : text)
    await this.sending
  }

  private async sent(): Promise<void> {
    await this.sending
    if (this.failure) throw this.failure
  }

  /** One write at a time, since Node would join those that wait, and a pipe may then take only a part. */
  private drain(): Promise<void> | undefined {
    const { queue } = this
    for (let piece; (piece = queue.shift()) && !this.failure;) {
      const { promise, resolve } = deferred()
      process.stdout.write(piece, (error) => {
        if (error) this.failure ??= failureOf(error)
        resolve()
      })
      if (process.stdout.writableLength > 0 || queue.length === 0)
        return promise.then(() => (this.sending = this.drain()))
    }
    return undefined
  }

  /** `process.stdout` takes a write that only partly fits on the disk for a success. */
  private writeToFile(bytes: Buffer): void {
    try {
      writeFileSync(1, bytes)
    } catch (error) {
      this.failure = failureOf(error)
    }
  }

  private sendHeld(isWhole: boolean, separatorFollows = false): void {
    const text = this.take()
    if (isWhole || !this.isGuarded) return this.send(text)
    if (separatorFollows && text.endsWith('\n')) return this.send(text + (this.advance = '--'))
    const end = lastCut(text) ?? 0
    this.held = text.slice(end)
    // A long document is not searched again for each of its parts.
    this.flushAt = Math.max(FLUSH_SIZE, this.held.length * 2)
    this.send(text.slice(0, end))
  }

  private lessAdvance(text: string): string {
    const { advance } = this
    this.advance = ''
    return text.startsWith(advance) ? text.slice(advance.length) : `-\n${text}`
  }

  private take(): string {
    clearTimeout(this.timer)
    this.timer = undefined
    const { held } = this
    this.held = ''
    return held
  }
}

function failureOf(error: unknown): Error {
  if (['EPIPE', 'ECONNRESET'].includes(codeOf(error) ?? '')) return new OutputClosed()
  return new UserError({
    what: `cannot write the output: ${systemReason(error)}`,
    hint: 'What was written is incomplete.',
  })
}
