// What stdin, stdout and stderr lead to. Node's streams for them are a sixth of a short run, so they are
// touched only when they are needed.
import { fstatSync, statSync } from 'node:fs'

const STREAMS = ['stdin', 'stdout', 'stderr'] as const
type Descriptor = 0 | 1 | 2

/** A regular file or the null device, which no reader can hold up. */
export function neverBlocks(fd: Descriptor): boolean {
  const stats = fstatSync(fd)
  const isNull = (): boolean => stats.rdev === statSync('/dev/null', { throwIfNoEntry: false })?.rdev
  return stats.isFile() || (stats.isCharacterDevice() && isNull())
}

export function isTerminal(fd: Descriptor): boolean {
  return fstatSync(fd).isCharacterDevice() && !neverBlocks(fd) && Boolean(process[STREAMS[fd]].isTTY)
}

let hasStderr = false

/** A message that cannot be written is dropped. */
export function writeStderr(text: string): void {
  if (!hasStderr) process.stderr.on('error', () => {})
  hasStderr = true
  process.stderr.write(text)
}

export function exitAfterStderr(code: number): void {
  if (hasStderr) process.stderr.write('', () => process.exit(code))
  else process.exit(code)
}
