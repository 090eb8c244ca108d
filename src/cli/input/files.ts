// Finds and reads the files that the user names.
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { byText } from '../../base/collections.ts'
import { type Fault, refuse, UserError } from '../../base/errors.ts'
import { readBytes, unreadable } from '../../base/files.ts'
import { BOM, Decoder, EncodingError, NUL_HINT } from '../../yaml/text/encoding.ts'
import { countBreaks } from '../../yaml/text/lines.ts'

const MANIFEST = /\.(ya?ml|json)$/i

/** A file's text, in whichever encoding it was saved, without a byte order mark. */
export function readText(path: string, read = readBytes): string {
  const text = decodeText(read(path), path)
  return text.startsWith(BOM) ? text.slice(1) : text
}

export function decodeText(bytes: Uint8Array, file: string): string {
  try {
    const text = new Decoder().decode(bytes, true)
    if (!text.includes('\0')) return text
    const where = `${file}:${countBreaks(text.slice(0, text.indexOf('\0'))) + 1}`
    throw new UserError({ where, what: 'it holds the control character U+0000', hint: NUL_HINT })
  } catch (error) {
    if (!(error instanceof EncodingError)) throw error
    throw new UserError({
      where: `${file}:${countBreaks(error.before) + 1}`,
      what: error.message,
      hint: error.hint,
    })
  }
}

/** A value with commas is several paths, unless there is a file of that very name. */
export function splitPaths(values: readonly string[]): string[] {
  return values.flatMap((value) => (existsSync(value) ? value : value.split(',')))
}

/** The files that paths stand for, each once. A folder gives its manifests, recursively, in sorted order. */
export function expandPaths(values: readonly string[]): string[] {
  const seen = new Set<string>()
  const faults: Fault[] = []
  const expand = (path: string, named: boolean): string[] => {
    try {
      const stats = statSync(path, { throwIfNoEntry: named || MANIFEST.test(path) })
      // A pipe, as from <(…), has no real path.
      const identity = stats?.isFile() || stats?.isDirectory() ? realpathSync(path) : path
      if (!stats || seen.has(identity) || !(named || stats.isDirectory() || MANIFEST.test(path))) return []
      seen.add(identity)
      if (!stats.isDirectory()) return [path]
      const names = readdirSync(path).filter((name) => !name.startsWith('.'))
      const files = names.sort(byText).flatMap((name) => expand(join(path, name), false))
      if (
        named &&
        files.length === 0 &&
        ![...seen].some((file) => MANIFEST.test(file) && file.startsWith(identity))
      ) {
        faults.push({
          where: path,
          what: 'the folder has no .yaml, .yml or .json files',
          hint: 'Check the path.',
        })
      }
      return files
    } catch (error) {
      faults.push(unreadable(path || '""', error))
      return []
    }
  }
  const files = [...new Set(splitPaths(values))].flatMap((path) => (path === '-' ? path : expand(path, true)))
  refuse(faults)
  return files
}
