import { writeFileSync } from 'node:fs'
import { codeOf, systemReason, UserError } from '../../base/errors.ts'
import { neverBlocks } from './descriptors.ts'

/** The reader has gone, as `head` does. That ends a filter quietly. */
export class OutputClosed extends Error {}

const FLUSH_SIZE = 64 * 1024
const FLUSH_DELAY = 50

/** Standard output, gathered into large writes. What is still held when a command fails never goes out. */
export class Stdout {
  /** Whether any byte has left. */
  written = false
  private isFile = false
  private endsLine = true
  private held = ''
  private timer: NodeJS.Timeout | undefined
  private sending: Promise<void> = Promise.resolve()
  private unsent = 0
  private failure: Error | undefined

  /** Returns a promise only when the caller has to wait for the reader. */
  write(parts: string | readonly string[]): Promise<void> | undefined {
    if (this.failure) throw this.failure
    for (const part of typeof parts === 'string' ? [parts] : parts) {
      this.held += part
      if (this.held.length >= FLUSH_SIZE) this.sendHeld()
    }
    // A slow producer's documents should not wait for the buffer to fill.
    this.timer ??= setTimeout(() => this.sendHeld(), FLUSH_DELAY).unref()
    return this.unsent > 0 ? this.flush() : undefined
  }

  async flush(): Promise<void> {
    this.sendHeld()
    await this.sending
    if (this.failure) throw this.failure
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
    this.endsLine = data.at(-1) === '\n' || data.at(-1) === 10
    if (this.isFile) return this.writeToFile(data)
    this.unsent++
    this.sending = new Promise((resolve) => {
      process.stdout.write(data, (error) => {
        if (error) this.failure ??= failureOf(error)
        this.unsent--
        resolve()
      })
    })
  }

  /** Drops what is held, and ends with `text` on a line of its own. */
  async abandon(text: string): Promise<void> {
    this.take()
    if (text) this.send(this.endsLine ? text : `\n${text}`)
    await this.sending
  }

  /** `process.stdout` takes a write that only partly fits on the disk for a success. */
  private writeToFile(data: string | Uint8Array): void {
    try {
      writeFileSync(1, typeof data === 'string' ? Buffer.from(data) : data)
    } catch (error) {
      this.failure = failureOf(error)
    }
  }

  private sendHeld(): void {
    this.send(this.take())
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
