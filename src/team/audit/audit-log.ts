// Appends to an audit log that other processes may be appending to, and that any of them may die in.
import {
  closeSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { codeOf, systemReason, UserError } from '../../base/errors.ts'
import { LONGEST_LINE, parseLine, printLine, type AuditEntry } from './audit-line.ts'

/** A writer holds its lock for a single write, so one that is this old has died. */
const ABANDONED_AFTER = 5000

interface Tail {
  /** The offset just after the last line break. */
  end: number
  /** The checksum of the line that ends there. */
  checksum: string
  /** What a writer that was killed has left after it. */
  rest: string
}

/** It blocks, so that a line is in the file before the run goes on. Each method throws a `UserError`. */
export class AuditLog {
  private readonly path: string
  private readonly fd: number
  private readonly lockPath: string

  constructor(path: string) {
    this.path = path
    this.fd = this.trying(() => {
      if (statSync(path, { throwIfNoEntry: false })?.isFile() === false)
        throw new Error('it is not a regular file')
      return openSync(path, 'a+', 0o640)
    })
    this.lockPath = `${realpathSync(path)}.lock`
    this.trying(() => this.whileLocked(() => {}))
  }

  append(entry: AuditEntry): void {
    this.trying(() =>
      this.whileLocked(({ end, checksum, rest }) => {
        const unended = parseLine(rest)
        let text = unended ? '\n' : ''
        let previous = unended?.checksum.value ?? checksum
        if (rest && !unended) {
          ftruncateSync(this.fd, end)
          text = printLine(recoveryOf(rest, entry), previous, new Date())
          previous = parseLine(text)?.checksum.value ?? ''
        }
        writeFileSync(this.fd, text + printLine(entry, previous, new Date()))
      }),
    )
  }

  sync(): void {
    this.trying(() => fsyncSync(this.fd))
  }

  /**
   * A lock is named for the place in the file that it gives the right to write at. An abandoned one is passed
   * over, not deleted, since two writers could each delete it and the other's new one.
   */
  private whileLocked(work: (tail: Tail) => void): void {
    for (;;) {
      const { end } = this.tail()
      const locks = this.tryLock(end)
      if (!locks) {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1 + Math.random() * 4)
        continue
      }
      try {
        const tail = this.tail()
        if (tail.end === end) return work(tail)
      } finally {
        const hasMovedOn = fstatSync(this.fd).size > end && this.tail().end > end
        for (const lock of hasMovedOn ? locks : locks.slice(-1)) rmSync(lock, { force: true })
      }
    }
  }

  /** Gives the abandoned locks and, last, its own; nothing while another writer holds one. */
  private tryLock(end: number): string[] | undefined {
    for (const locks: string[] = []; ;) {
      const lock = `${this.lockPath}-${end}-${locks.length}`
      locks.push(lock)
      try {
        closeSync(openSync(lock, 'wx'))
        return locks
      } catch (error) {
        if (codeOf(error) !== 'EEXIST')
          throw new Error(`no lock file can be made beside it: ${systemReason(error)}`, { cause: error })
        const made = statSync(lock, { throwIfNoEntry: false })?.mtimeMs
        if (made === undefined || Math.abs(Date.now() - made) < ABANDONED_AFTER) return undefined
      }
    }
  }

  private tail(): Tail {
    const { size } = fstatSync(this.fd)
    for (let length = 4096; ; length *= 4) {
      const start = Math.max(0, size - length)
      const buffer = Buffer.alloc(size - start)
      const bytes = buffer.subarray(0, readSync(this.fd, buffer, 0, buffer.length, start))
      const end = bytes.lastIndexOf('\n') + 1
      const from = end > 1 ? bytes.lastIndexOf('\n', end - 2) + 1 : 0
      if (from === 0 && start > 0 && length <= 2 * LONGEST_LINE) continue
      const [rest, last] = [bytes.toString('utf8', end), parseLine(bytes.toString('utf8', from, end))]
      const opening = '{"version":"'
      const isNew =
        start + end === 0 &&
        (opening.startsWith(rest) || /^{"version":"[\d.]*("(?!.*}$)|$)/.test(rest) || parseLine(rest))
      if (!last && !isNew) throw new Error('its last line is no audit line')
      return { end: start + end, checksum: last?.checksum.value ?? '', rest }
    }
  }

  private trying<T>(work: () => T): T {
    try {
      return work()
    } catch (error) {
      const hint = 'Mend that, or name another file. kq deploys nothing that it cannot log.'
      throw new UserError({
        where: this.path,
        what: `cannot write the audit log: ${systemReason(error)}`,
        hint,
      })
    }
  }
}

function recoveryOf(rest: string, { metadata: { request, source, user } }: AuditEntry): AuditEntry {
  return {
    message: 'replaced a line that an earlier run left unfinished',
    metadata: {
      event: 'recovery',
      severity: 'warning',
      operation: 'recover',
      request,
      resource: '',
      source,
      user,
      reason: rest,
    },
  }
}
