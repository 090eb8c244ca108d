// Appends to an audit log that other processes may be appending to, and that any of them may die or be paused in.
//
// Writers agree on each line before it is written. Each appends its own to a lock file that is named for the place
// in the log, and the first there wins. If the winner is slow, another writes the winner's line for it. Whoever writes
// at that place, however late, therefore writes the same bytes.
import { randomUUID } from 'node:crypto'
import {
  closeSync,
  constants,
  fchmodSync,
  fstatSync,
  fsyncSync,
  openSync,
  readSync,
  realpathSync,
  rmSync,
  statSync,
  writeSync,
} from 'node:fs'
import { codeOf, systemReason, UserError } from '../../base/errors.ts'
import { LONGEST_LINE, parseLine, printLine, type AuditEntry } from './audit-line.ts'

/** How long the winner has to write its line itself. */
const PATIENCE = 2000

interface Tail {
  /** The offset just after the last line break. */
  end: number
  /** The checksum of the line that ends there. */
  checksum: string
  /** What a writer has left after it. */
  rest: Buffer
}

/** It blocks, so that a line is in the file before the run goes on. Each method throws a `UserError`. */
export class AuditLog {
  private readonly path: string
  private readonly fd: number
  private readonly lockPath: string

  constructor(path: string) {
    this.path = path
    this.fd = this.trying(() => openLog(path))
    this.lockPath = `${realpathSync(path)}.lock`
    this.trying(() => {
      this.tail()
      const trial = `${this.lockPath}-${randomUUID()}`
      closeSync(this.openLock(trial))
      rmSync(trial)
    })
  }

  append(entry: AuditEntry): void {
    this.trying(() => {
      for (let isWritten = false; !isWritten;) {
        const tail = this.tail()
        const line = tail.rest.length > 0 ? mended(tail, entry) : printLine(entry, tail.checksum, new Date())
        isWritten = this.propose(line, tail) && tail.rest.length === 0
      }
    })
  }

  sync(): void {
    this.trying(() => fsyncSync(this.fd))
  }

  /** Sees to it that the log has a line after `tail`, and tells whether it is this one. */
  private propose(line: string, { end, checksum }: Tail): boolean {
    const lock = `${this.lockPath}-${end}-0`
    const [id, fd] = [randomUUID(), this.openLock(lock)]
    try {
      writeSync(fd, `\n${id} ${line}`)
      const proposals = bytesOf(fd, 0, fstatSync(fd).size).toString().split('\n')
      const winner =
        proposals.find((one) => parseLine(one.slice(id.length))?.metadata.previous === checksum) ??
        `${id} ${line.slice(0, -1)}`
      const [hasWon, bytes] = [winner.startsWith(id), Buffer.from(`${winner.slice(id.length + 1)}\n`)]
      const deadline = performance.now() + (hasWon ? 0 : PATIENCE)
      // A lock file goes only once its line is there. So one that was read before that is the one that counts.
      for (let tail; (tail = this.tail()).end === end;) {
        if (performance.now() >= deadline) this.writeAt(tail, bytes)
        else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1 + Math.random() * 4)
      }
      rmSync(lock, { force: true })
      return hasWon && bytesOf(this.fd, end, bytes.length).equals(bytes)
    } finally {
      closeSync(fd)
    }
  }

  private writeAt({ end, rest }: Tail, bytes: Buffer): void {
    const there = bytes.subarray(0, rest.length).equals(rest) ? rest.length : 0
    writeSync(this.fd, bytes, there, bytes.length - there, end + there)
  }

  /** Whoever may write the log has to be able to write its lock. */
  private openLock(path: string): number {
    try {
      const fd = openSync(path, 'a+')
      const { mode } = fstatSync(this.fd)
      if (mode & 0o022 && fstatSync(fd).uid === process.getuid?.()) fchmodSync(fd, mode)
      return fd
    } catch (error) {
      throw new Error(`no lock file can be made beside it: ${systemReason(error)}`, { cause: error })
    }
  }

  private tail(): Tail {
    const { size } = fstatSync(this.fd)
    for (let length = 4096; ; length *= 4) {
      const start = Math.max(0, size - length)
      const bytes = bytesOf(this.fd, start, size - start)
      const end = bytes.lastIndexOf('\n') + 1
      const from = end > 1 ? bytes.lastIndexOf('\n', end - 2) + 1 : 0
      if (from === 0 && start > 0 && length <= 2 * LONGEST_LINE) continue
      const [rest, last] = [bytes.toString('utf8', end), parseLine(bytes.toString('utf8', from, end))]
      const opening = '{"version":"'
      const isNew =
        start + end === 0 &&
        (opening.startsWith(rest) || /^{"version":"[\d.]*("(?!.*}$)|$)/.test(rest) || parseLine(rest))
      if (!last && !isNew) throw new Error('its last line is no audit line')
      return { end: start + end, checksum: last?.checksum.value ?? '', rest: bytes.subarray(end) }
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

function openLog(path: string): number {
  if (statSync(path, { throwIfNoEntry: false })?.isFile() === false)
    throw new Error('it is not a regular file')
  try {
    return openSync(path, constants.O_RDWR | constants.O_CREAT, 0o640)
  } catch (error) {
    // A file with the attribute append-only opens in no other way.
    if (codeOf(error) === 'EPERM') return openSync(path, 'a+')
    throw error
  }
}

function bytesOf(fd: number, start: number, length: number): Buffer {
  const buffer = Buffer.alloc(length)
  return buffer.subarray(0, readSync(fd, buffer, 0, length, start))
}

/** The line that takes the place of an unfinished one. It covers all of that, so nothing has to be cut off. */
function mended({ rest, checksum }: Tail, entry: AuditEntry): string {
  const text = rest.toString()
  if (parseLine(text)) return `${text}\n`
  const line = printLine(recoveryOf(text, entry), checksum, new Date()).trimEnd()
  return `${line}${' '.repeat(Math.max(0, rest.length - Buffer.byteLength(line)))}\n`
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
