import { refuse } from '../../base/errors.ts'
import { remember } from '../../base/collections.ts'
import { type Fault, gather, type Notices } from '../../base/errors.ts'
import { listedSome } from '../../base/words.ts'
import { Builds } from '../../kube/kustomize/builds.ts'
import type { ReadSpot } from '../../kube/kustomize/member.ts'
import { type Spot, textOfSpot } from '../../kube/kustomize/parts.ts'
import { isKustomization } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import type { Selection } from '../../kube/select/selection.ts'
import { textOf } from '../../kube/stream/write.ts'
import type { Assignment } from '../../yaml/edit/document.ts'
import { equal, stringsIn, type Value } from '../../yaml/value/values.ts'

// The changes to a tree's files, gathered before any is made.

/** Files that are edited in place, among which, or around which, there are kustomizations. */
export interface Repository {
  /** The documents of the files to edit. */
  documents: readonly Resource[]
  /** Those of the files that were skipped because sops has encrypted them. */
  encrypted: readonly Resource[]
  /** They reach into other files too, which are only read. */
  builds: Builds
  /** Whether a kustomization was found in a folder, so that the user means all that it builds. */
  isWholeBuild: (kustomization: Resource) => boolean
}

/** Gives nothing where the edit is of the kustomizations themselves, and so an ordinary one. */
export type TreeEdit = (repository: Repository) => Resource[] | undefined

export function namesKustomization({ documents }: Repository, { matcher }: Selection): boolean {
  return matcher.names && documents.some((one) => isKustomization(one) && matcher.matches(one))
}

export class Edits {
  private readonly repository: Repository
  private readonly editable: Set<Resource>
  private readonly changes = new Map<Resource, Map<string, Assignment>>()
  private readonly faults = new Map<string, Fault>()

  constructor(repository: Repository) {
    this.repository = repository
    this.editable = new Set(repository.documents)
  }

  canEdit(holder: Resource): boolean {
    const outer = this.repository.builds.inline.get(holder)?.spot.holder
    return this.editable.has(outer ?? holder)
  }

  /** A field as it will be. */
  readonly read: ReadSpot = (spot) => {
    const value = this.changes.get(spot.holder)?.get(spot.path.join('\n'))?.value
    return typeof value === 'string' ? value : textOfSpot(spot)
  }

  /** Two values for one field are refused, unless it is set `again`. */
  set(spot: Spot, value: Value, { again = false } = {}): void {
    if (!this.canEdit(spot.holder))
      return this.refuse(
        spot,
        'this would have to change too, and its file is not among those to edit',
        'Name its folder with -f as well.',
      )
    const changes = remember(this.changes, spot.holder, () => new Map<string, Assignment>())
    const earlier = changes.get(spot.path.join('\n'))
    if (earlier && !again && !equal(earlier.value, value)) return this.refuseShared(spot)
    changes.set(spot.path.join('\n'), { path: spot.path, value })
  }

  refuseShared(spot: Spot): void {
    this.refuse(
      spot,
      'several builds share this field, and the edit would need it to differ between them',
      'Widen the matcher to all of them, or move the field into a patch of each overlay.',
    )
  }

  refuse(spot: Spot, what: string, hint: string): void {
    const at = this.repository.builds.at(spot)
    this.faults.set(`${at.where} ${what}`, { ...at, what, hint })
  }

  /** The documents after the changes. Throws if any was refused. */
  result(): Resource[] {
    refuse([...this.faults.values()])
    const edited = (holder: Resource): Resource =>
      holder.withAll([...(this.changes.get(holder)?.values() ?? [])])
    for (const [holder, { spot, documents }] of this.repository.builds.inline)
      if (this.changes.has(holder)) this.set(spot, textOf(documents.map(edited)))
    return gather(this.repository.documents, edited)
  }
}

/** The same remark is often true of several builds. */
export function sayingOnce({ warn, note }: Notices): Notices {
  const said = new Set<string>()
  const isNew = (text: string): boolean => !said.has(text) && Boolean(said.add(text))
  return {
    warn: (fault) => (isNew(`${fault.where} ${fault.what}`) ? warn?.(fault) : undefined),
    note: (text) => (isNew(text) ? note?.(text) : undefined),
  }
}

/** Says where the builds have parts that the edit cannot reach. `words` are the old values that it has changed. */
export function tellOfUnseen(
  { builds, isWholeBuild }: Repository,
  words: ReadonlySet<string>,
  { warn, note }: Notices,
): void {
  const unseen = new Set(
    builds.unseen.filter(({ holder }) => isWholeBuild(holder)).map((spot) => builds.at(spot).where ?? ''),
  )
  if (unseen.size > 0)
    note?.(
      `the edit does not reach what a remote base, a chart or a plugin brings in: ${listedSome([...unseen])}`,
    )
  for (const holder of builds.plugins) {
    const [path, text] =
      [...stringsIn(holder.get() ?? null)].find(([at, one]) => at[0] !== 'metadata' && words.has(one)) ?? []
    if (path)
      warn?.({
        ...builds.at({ holder, path }),
        what: `this transformer still says ${text}`,
        hint: 'kq does not edit the settings of plugins. Check it by hand.',
      })
  }
}
