// Writes a set of files, all or none.
import fs from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { codeOf, systemReason, UserError } from '../../base/errors.ts'

export interface FileContent {
  path: string
  bytes: Uint8Array | string
  /** For a file that is not there yet. */
  mode?: number
  /** What the file held when it was read. If it holds anything else by now, nothing is written. */
  replaces?: Buffer
}

/** Waiting for the disk takes about a millisecond a file. Beyond so many, kq leaves the moment to the system, as Git does. */
const MOST_FLUSHED = 500

/**
 * Every file is written beside its target first, and only then are they renamed into place. A link is
 * followed, and a file keeps its mode and owner. It is synchronous, so that no signal is handled half way.
 */
export function writeFiles(files: readonly FileContent[]): void {
  const staged: { draft: string; target: string }[] = []
  let [current, moved] = ['', 0]
  const cleared = new Set<string>()
  try {
    for (const { path, bytes, mode = 0o666 } of files) {
      current = path
      const old = fs.statSync(path, { throwIfNoEntry: false })
      if (old && !old.isFile()) throw new Error('it is not a regular file')
      if (old) fs.accessSync(path, fs.constants.W_OK)
      else fs.mkdirSync(dirname(path), { recursive: true })
      const target = old ? fs.realpathSync.native(path) : path
      if (!cleared.has(dirname(target))) clearDrafts(dirname(target))
      cleared.add(dirname(target))
      const draft = join(
        dirname(target),
        `.${basename(target).slice(0, 40)}.${process.pid}-${staged.length}.kq`,
      )
      staged.push({ draft, target })
      fs.writeFileSync(draft, bytes, {
        flag: 'wx',
        mode: old ? 0o600 : mode,
        flush: files.length <= MOST_FLUSHED,
      })
      if (old) inherit(draft, old)
    }
    for (const { path, replaces } of files) {
      current = path
      const now = replaces && (fs.existsSync(path) ? fs.readFileSync(path) : Buffer.alloc(0))
      if (now && !now.equals(replaces)) throw new Error('something else has changed it since kq read it')
    }
    for (const { draft, target } of staged) {
      current = target
      fs.renameSync(draft, target)
      moved++
    }
  } catch (error) {
    for (const { draft } of staged) fs.rmSync(draft, { force: true })
    const hint =
      moved === 0 ? 'No file was changed.' : 'The files before it were written, and the others were not.'
    throw new UserError({ where: current, what: `cannot write it: ${systemReason(error)}`, hint })
  }
}

/** Removes the drafts of runs that were killed. */
function clearDrafts(dir: string): void {
  for (const name of fs.readdirSync(dir)) {
    const pid = Number(/^\..+\.(\d+)-\d+\.kq$/.exec(name)?.[1])
    if (pid && (pid === process.pid || !isRunning(pid))) fs.rmSync(join(dir, name), { force: true })
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return codeOf(error) === 'EPERM'
  }
}

function inherit(path: string, { uid, gid, mode }: fs.Stats): void {
  try {
    fs.chownSync(path, uid, gid)
  } catch {
    // Only root may give a file away. Anyone else ends up its owner, as with any editor.
  }
  fs.chmodSync(path, mode)
}
