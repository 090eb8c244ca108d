// `--exclude` and `.kqignore`, both in the syntax of `.gitignore`.
import { existsSync } from 'node:fs'
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path'
import { UserError } from '../../base/errors.ts'
import { readText } from './text.ts'
import ignore, { type Ignore } from 'ignore'

/** Patterns, and the folder that they start from. */
export interface Exclusion {
  dir: string
  patterns: Ignore
}

const compile = (lines: string | readonly string[]): Ignore => ignore({ ignoreCase: false }).add(lines)

/** The way from a folder to a path, if the path is inside it. */
export function pathInside(dir: string, path: string): string | undefined {
  const way = relative(dir, path)
  return way.split(sep)[0] === '..' || isAbsolute(way) ? undefined : way.replaceAll(sep, '/')
}

/** The top of the Git checkout that a folder is in; or else the working folder, if it is in that. */
export function topOf(dir: string): string {
  for (let above = resolve(dir); ; above = dirname(above)) {
    if (existsSync(join(above, '.git'))) return above
    if (above === dirname(above)) return resolve(pathInside('.', dir) === undefined ? dir : '.')
  }
}

/** From the top down to the folder itself. */
export function foldersDownTo(dir: string): string[] {
  const top = topOf(dir)
  const steps = relative(top, dir).split(sep).filter(Boolean)
  return [top, ...steps.map((_, at) => join(top, ...steps.slice(0, at + 1)))]
}

export function ignoreFileIn(dir: string): Exclusion[] {
  const path = join(dir, '.kqignore')
  return existsSync(path) ? [{ dir, patterns: compile(readText(path)) }] : []
}

/** Those of the folders above. One that leaves out the folder itself does not count, since the user has named it. */
export function ignoreFilesAbove(dir: string): Exclusion[] {
  return foldersDownTo(dir)
    .slice(0, -1)
    .flatMap(ignoreFileIn)
    .filter((one) => !isExcluded([one], dir, true))
}

/** A pattern may start from the working folder, or from the one that is read. */
export function excluding(globs: readonly string[], dir?: string): Exclusion[] {
  if (globs.includes(''))
    throw new UserError({ where: '--exclude', what: 'it is empty', hint: 'Is a shell variable unset?' })
  if (globs.length === 0) return []
  const patterns = compile(globs.map((glob) => glob.replace(/^\.\//, '/')))
  return ['.', dir ?? []].flat().map((from) => ({ dir: from, patterns }))
}

/** The last that speaks of a path decides. */
export function isExcluded(exclusions: readonly Exclusion[], path: string, isFolder: boolean): boolean {
  return exclusions.reduce((verdict, { dir, patterns }) => {
    const way = pathInside(dir, path)
    const { ignored, unignored } = way
      ? patterns.test(isFolder ? `${way}/` : way)
      : { ignored: false, unignored: false }
    return ignored || (verdict && !unignored)
  }, false)
}
