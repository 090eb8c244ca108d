import { closeSync, fstatSync, openSync, readFileSync, readSync } from 'node:fs'
import { systemReason, UserError, type Fault } from './errors.ts'

/** Just under 512 MiB, which is the longest string that Node can hold. */
const MAX_WHOLE = 511 * 1024 * 1024
const CHUNK = 64 * 1024

export function unreadable(path: string, error: unknown): Fault {
  return { where: path, what: `cannot read it: ${systemReason(error)}`, hint: 'Check the path.' }
}

/** Refuses input that has to be held whole, once it is too large for that. */
export function checkWholeSize(size: number, where: string): void {
  if (size <= MAX_WHOLE) return
  throw new UserError({
    where,
    what: 'it is larger than 512 MiB, and has to be read whole',
    hint: 'Split it. A stream of manifests that is piped in can be any size.',
  })
}

export function readBytes(path: string): Buffer {
  let fd: number | undefined
  try {
    fd = openSync(path, 'r')
    const stats = fstatSync(fd)
    checkWholeSize(stats.size, path)
    return stats.isFile() ? readFileSync(fd) : readToEnd(fd, path)
  } catch (error) {
    throw error instanceof UserError ? error : new UserError(unreadable(path, error))
  } finally {
    if (fd !== undefined) closeSync(fd)
  }
}

/** A pipe or a device tells no size, and may never end. */
function readToEnd(fd: number, path: string): Buffer {
  const chunks: Buffer[] = []
  const buffer = Buffer.allocUnsafe(CHUNK)
  for (let size = 0, length; (length = readSync(fd, buffer)) > 0;) {
    checkWholeSize((size += length), path)
    chunks.push(Buffer.from(buffer.subarray(0, length)))
  }
  return Buffer.concat(chunks)
}
