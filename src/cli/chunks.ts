// The bytes of a file or of stdin, as they arrive.
import { closeSync, createReadStream, fstatSync, openSync, readSync, statSync } from 'node:fs'
import { UserError } from '../base/errors.ts'
import { checkWholeSize, unreadable } from '../base/files.ts'

const CHUNK = 120 * 1024
const LARGE_INPUT = 256 * 1024
const NODE_20_FLAGS = ['--interrupt-budget=400000', '--no-turbo-loop-peeling', '--no-parallel-scavenge']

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

/** All the chunks of a source that has to be held whole. */
export async function allChunks<T extends Uint8Array>(source: AsyncIterable<T>, where: string): Promise<T[]> {
  const chunks: T[] = []
  let size = 0
  for await (const chunk of source) {
    checkWholeSize((size += chunk.length), where)
    chunks.push(chunk)
  }
  return chunks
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
 * V8 is tuned for programs that run long. On a few megabytes its optimiser would take two fifths of the CPU time and
 * pay little of it back, so it is told to start later and do less. A V8 would complain of a flag that it lacks.
 */
async function tuneCompiler(): Promise<void> {
  if (parseInt(process.versions.v8) > 13) return
  const { setFlagsFromString } = await import('node:v8')
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=100')
  if (!process.versions.v8.startsWith('11.3.')) return
  for (const flag of NODE_20_FLAGS) setFlagsFromString(flag)
}
