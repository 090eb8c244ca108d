// The two sides of `kq diff` without a cluster: files, folders, a Git revision, and each build of those.
import { existsSync } from 'node:fs'
import { relative } from 'node:path'
import { byText, collect, groupBy } from '../../base/collections.ts'
import { type Fault, type Notices, refuse, UserError } from '../../base/errors.ts'
import { Resource } from '../../kube/object/resource.ts'
import { hasContent } from '../../kube/stream/stream-checks.ts'
import { type Diff, diff, type DiffOptions } from '../../reports/diff/diff.ts'
import { pathInside, topOf } from '../input/exclusions.ts'
import { isUrl, splitPaths } from '../input/files.ts'
import type { Role } from '../input/roles.ts'
import { type InputArgs, namesInput } from '../input/sources.ts'
import { OBJECTS, TreeInput, WHOLE_OBJECTS } from '../input/tree.ts'
import { checkOutRevision } from './revision.ts'
import { mapUnits, type Unbuilt, type Unit, unitsIn } from './units.ts'

export interface Side {
  input: InputArgs
  /** What a file or a build of it is called, for the other side's to be found by. */
  nameOf: (path: string) => string
  /** A revision that lacks the paths, or a working tree that does, has nothing. */
  isEmpty?: boolean
}

const COMPARED: readonly Role[] = [...OBJECTS, 'encrypted', 'values', 'configuration']

export const sideOf = (input: InputArgs): Side => ({
  input,
  nameOf: (path) =>
    (input.file.map((folder) => pathInside(folder, path)).find((way) => way !== undefined) ?? path) || '.',
})

export const pathSide = (path: string, { decrypt, exclude }: InputArgs): Side =>
  sideOf({ file: [path], kustomize: [], from: [], decrypt, exclude })

/** Runs `compare` on a revision and the working tree. */
export async function withRevision<T>(
  revision: string,
  args: InputArgs,
  notices: Notices,
  compare: (before: Side, after: Side, notices: Notices) => Promise<T>,
): Promise<T> {
  const file = args.kustomize.length > 0 || args.file.length > 0 ? splitPaths(args.file) : ['.']
  if (args.from.length > 0 || file.some((path) => path === '-' || isUrl(path)))
    throw new UserError({
      where: '--git',
      what: 'it works only on files and folders',
      hint: 'Name them with -f or -k.',
    })
  const { pathOf, show } = await checkOutRevision(revision, file[0] ?? args.kustomize[0] ?? '.')
  const side = (place: (path: string) => string, other: (path: string) => string): Side => {
    // A path that neither side has is left in, to be refused.
    const there = (paths: readonly string[]): string[] =>
      paths.filter((path) => existsSync(place(path)) || !existsSync(other(path))).map(place)
    const input = {
      ...args,
      file: there(file),
      kustomize: there(args.kustomize),
      exclude: args.exclude.flatMap((glob) => [
        glob,
        ...file.flatMap((path) => pathInside(path, glob) || []),
      ]),
    }
    return { input, isEmpty: !namesInput(input), nameOf: (path) => relative(place('.'), path) || '.' }
  }
  const isInside = pathInside(topOf(file[0] ?? '.'), '.') !== undefined
  const [before, after] = [side(pathOf, String), side(String, pathOf)]
  if (!isInside) [before.nameOf, after.nameOf] = [sideOf(before.input).nameOf, sideOf(after.input).nameOf]
  const shown = (fault: Fault): Fault => ({
    ...fault,
    where: fault.where && show(fault.where),
    what: show(fault.what),
  })
  try {
    return await compare(before, after, {
      warn: (fault) => notices.warn?.(shown(fault)),
      note: (text) => notices.note?.(show(text)),
    })
  } catch (error) {
    throw error instanceof UserError ? new UserError(error.faults.map(shown)) : error
  }
}

/** In a folder, the files that hold no whole objects are paired by their paths. */
export async function compareSides(before: Side, after: Side, options: DiffOptions): Promise<Diff> {
  const names = new Map<Resource, string>()
  const read = async ({ input, nameOf, isEmpty }: Side, notices: Notices): Promise<Resource[]> => {
    if (isEmpty) return []
    const reading = new TreeInput(input, COMPARED)
    const byPath = new Set(
      reading.sources.flatMap(({ name, folder }) =>
        folder !== undefined && !WHOLE_OBJECTS.includes(reading.tree.roleOf(name)) ? name : [],
      ),
    )
    const all = await collect(reading.read(notices))
    for (const [file, documents] of groupBy(all.filter(hasContent), ({ origin }) => origin.file))
      if (byPath.has(file))
        documents.forEach((one, at) => names.set(one, nameOf(file) + (at > 0 ? `#${at + 1}` : '')))
    return all
  }
  return diff(await read(before, {}), await read(after, options), {
    ...options,
    fileOf: (resource) => names.get(resource),
  })
}

export async function compareBuilds(
  before: Side,
  after: Side,
  options: DiffOptions,
): Promise<{ build: string; diff: Diff }[]> {
  const unitsOf = ({ input, nameOf, isEmpty }: Side, notices: Notices): Map<string, Unit> =>
    new Map(
      (isEmpty ? [] : unitsIn(input, notices)).map((unit) => [`${nameOf(unit.name)}\n${unit.type}`, unit]),
    )
  const [olds, news] = [unitsOf(before, {}), unitsOf(after, options)]
  const faults: Fault[] = []
  const results = await mapUnits([...new Set([...olds.keys(), ...news.keys()])].sort(byText), async (key) => {
    const [old, fresh] = [(await olds.get(key)?.build()) ?? [], (await news.get(key)?.build()) ?? []]
    const build = key.slice(0, key.lastIndexOf('\n'))
    if (Array.isArray(old) && Array.isArray(fresh)) return { build, diff: await diff(old, fresh, options) }
    const failure = [fresh, old].find((one): one is Unbuilt => !Array.isArray(one))
    const fault = {
      where: failure?.file,
      what: `it does not build, so ${build} is not compared: ${failure?.why}`,
      hint: 'Mend it, or leave it out with --exclude.',
    }
    if (failure === fresh && failure.isBroken) faults.push(fault)
    else options.warn?.(fault)
    return []
  })
  refuse(faults)
  return results.flat()
}
