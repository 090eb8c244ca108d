// The bytes of a file or of stdin, as they arrive.
import { closeSync, createReadStream, fstatSync, openSync, readSync, statSync } from 'node:fs'
import { UserError } from '../base/errors.ts'
import { unreadable } from '../base/files.ts'

const CHUNK = 64 * 1024
const LARGE_INPUT = 256 * 1024

export async function* chunksOf(path: string): AsyncGenerator<Uint8Array> {
  let size = 0
  try {
    for await (const chunk of sourceOf(path)) {
      if (size <= LARGE_INPUT && (size += chunk.length) > LARGE_INPUT) await tuneCompiler()
      yield chunk
    }
  } catch (error) {
    throw new UserError(unreadable(path === '-' ? 'stdin' : path, error))
  }
}

function sourceOf(path: string): AsyncIterable<Uint8Array> {
  // /dev/stdin cannot be opened when it is a socket.
  if (path === '-' || path === '/dev/stdin') return fstatSync(0).isFile() ? readFile(0) : process.stdin
  return statSync(path).isFile() ? readFile(openSync(path, 'r')) : createReadStream(path)
}

/** A regular file never blocks, and reading it directly is quicker than through a stream. */
async function* readFile(fd: number): AsyncGenerator<Uint8Array> {
  try {
    for (;;) {
      const chunk = Buffer.allocUnsafe(CHUNK)
      const length = readSync(fd, chunk)
      if (length === 0) return
      yield chunk.subarray(0, length)
      // Signals are handled only between turns of the event loop.
      await new Promise(setImmediate)
    }
  } finally {
    if (fd !== 0) closeSync(fd)
  }
}

/**
 * Most runs are over before V8's usual deep inlining has paid for its compile time. With less of it, a few
 * megabytes go through a fifth sooner. A V8 that might not know the flag would complain on stderr.
 */
async function tuneCompiler(): Promise<void> {
  if (parseInt(process.versions.v8) > 13) return
  const { setFlagsFromString } = await import('node:v8')
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=100')
}
