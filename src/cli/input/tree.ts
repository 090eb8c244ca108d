import { Batched, batchesOf, mapBatched } from '../../base/batches.ts'
import { groupBy } from '../../base/collections.ts'
import { type Notices, UserError } from '../../base/errors.ts'
import { readBytes } from '../../base/files.ts'
import { counted } from '../../base/words.ts'
import { withImpliedHeader } from '../../kube/kustomize/kustomization.ts'
import { Resource } from '../../kube/object/resource.ts'
import { A_TEMPLATE, readBatches } from '../../kube/stream/read.ts'
import type { Chunks } from '../../yaml/read/split.ts'
import { decrypted } from './decrypt.ts'
import { FileTree, type Role, ROLES } from './roles.ts'
import { type InputArgs, type Source, sourcesOf } from './sources.ts'

// Reads input for `-i`, `--check` and the reports, which skip the files of a folder that are not for them.

/** What an edit or a report of objects reads. */
export const OBJECTS: readonly Role[] = ['manifests', 'kustomization', 'patch', 'unused']
/** What a command that takes any YAML reads. */
export const ANY_YAML: readonly Role[] = [...OBJECTS, 'values', 'configuration', 'other']
/** What is whole enough to be counted or judged. */
export const WHOLE_OBJECTS: readonly Role[] = ['manifests', 'encrypted']

export class TreeInput {
  readonly sources: readonly Source[]
  readonly tree: FileTree
  /** Complete once the input has been read. */
  readonly skipped: { path: string; role: Role }[] = []
  private readonly takes: readonly Role[]

  constructor(args: InputArgs, takes: readonly Role[]) {
    this.sources = sourcesOf(args)
    this.takes = takes
    const files = this.sources.flatMap(({ path, isPipe }) => (path === undefined || isPipe ? [] : path))
    this.tree = new FileTree(
      files,
      args.decrypt ? (path) => decrypted(readBytes(path), path, path) : readBytes,
    )
  }

  /** Whether a source is to be read. A file that was named always is, unless it is a template. */
  wants({ path, folder, isPipe }: Source): boolean {
    if (path === undefined || isPipe) return true
    if (folder === undefined) {
      if (this.tree.isTemplate(path)) throw new UserError({ where: path, ...A_TEMPLATE })
      return true
    }
    const role = this.tree.roleOf(path)
    if (!this.takes.includes(role)) this.skipped.push({ path, role })
    return this.takes.includes(role)
  }

  /** The stream, a file at a time. */
  read(notices: Notices): AsyncIterable<Resource> {
    return new Batched(this.batches(notices))
  }

  noteSkipped({ note }: Notices): void {
    const groups = [...groupBy(this.skipped, ({ role }) => role)].map(([role, [first, ...others]]) => {
      return `${first.path} (a ${ROLES[role]}${others.length > 0 ? `, and ${others.length} more` : ''})`
    })
    if (groups.length > 0) note?.(`skipped ${counted(this.skipped.length, 'file')}: ${groups.join(', ')}`)
  }

  private async *batches(notices: Notices): AsyncGenerator<Iterable<Resource>> {
    const isFound = ({ folder, isPipe }: Source): boolean => folder !== undefined && !isPipe
    const opened = new Map<Source, Chunks>()
    for (const source of this.sources)
      if (!isFound(source) && this.wants(source)) opened.set(source, await source.open())
    for (const source of this.sources) {
      const chunks = opened.get(source)
      if (chunks)
        yield* batchesOf(
          mapBatched(new Batched(readBatches(chunks, { file: source.name })), withImpliedHeader),
        )
      else if (this.wants(source)) yield this.tree.documentsOf(source.name)
      this.tree.forget(source.name)
    }
    this.noteSkipped(notices)
  }
}

/** The input of a report. */
export function readReportInput(
  args: InputArgs,
  takes: readonly Role[],
  notices: Notices,
): AsyncIterable<Resource> {
  return new TreeInput(args, takes).read(notices)
}
