import { entriesOf } from '../../kube/kustomize/image-entries.ts'
import { groupBy, remember } from '../../base/collections.ts'
import type { Notices } from '../../base/errors.ts'
import { afterEntry, type ImageEntry, isFor } from '../../kube/kustomize/image-entries.ts'
import type { Spot } from '../../kube/kustomize/parts.ts'
import { isKustomization } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { type Image, type ImageSite, parseImage, printImage } from '../../kube/pods/images.ts'
import { equal, listIn, mapIn, type Value, type ValueMap } from '../../yaml/value/values.ts'
import { ImageChanger } from '../fields/image-changer.ts'
import { Edits, type Repository } from './edits.ts'

// Changes the entries under each kustomization's `images`, so that its build has the images that an edit means it to.

/** One image on its way through a build. */
export interface Flow {
  site: ImageSite
  spot: Spot
  /** Whether the matcher wants its object. */
  isWanted: boolean
  /** As its file will have it. */
  written: string
  /** The kustomizations that it passes, the innermost first. */
  route: Resource[]
}

/** What an entry was given and made of it, and what it will be given and should make. */
interface Demand {
  was: string
  made: string
  given: string
  wanted: string
}

export class Pins {
  private readonly repository: Repository
  private readonly edits: Edits
  private readonly changer: ImageChanger
  private readonly notices: Notices
  private readonly old = new Map<Resource, ImageEntry[]>()

  constructor(repository: Repository, edits: Edits, changer: ImageChanger, notices: Notices) {
    this.repository = repository
    this.edits = edits
    this.changer = changer
    this.notices = notices
  }

  /** With `takesIdle`, an entry that no image in sight passes is edited too. */
  suit(flows: readonly Flow[], takesIdle: boolean): void {
    // The last list of a kustomization has the demands that none of its entries meets.
    const demands = new Map<Resource, Demand[][]>()
    const demandsOn = (kustomization: Resource): Demand[][] =>
      remember(demands, kustomization, () => [...this.entriesOf(kustomization).map(() => []), []])
    const ends = flows.map((flow) =>
      this.trace(flow, (kustomization, at, demand) => demandsOn(kustomization).at(at)?.push(demand)),
    )

    const fresh = new Map<Resource, ImageEntry[]>()
    for (const kustomization of this.repository.documents.filter(isKustomization)) {
      const lists = demandsOn(kustomization)
      const rewritten = this.entriesOf(kustomization).map((entry, at) => {
        const own = lists[at] ?? []
        const isIdle = own.length === 0 || this.repository.builds.hasUnseen(kustomization)
        const seenOnly = entriesFor(entry, own)
        return isIdle
          ? distinct([...(own.length > 0 ? seenOnly : []), takesIdle ? this.alone(entry) : entry])
          : seenOnly
      })
      const added = entriesFor(undefined, lists.at(-1) ?? [])
      fresh.set(kustomization, [...rewritten.flat(), ...added])
      this.write(kustomization, rewritten, added)
    }
    for (const [at, flow] of flows.entries()) {
      const got = flow.route
        .flatMap((one) => fresh.get(one) ?? this.entriesOf(one))
        .reduce(afterEntry, flow.written)
      const end = ends[at]
      if (end && got !== end.wanted) this.miss(flow, end, got)
    }
  }

  private entriesOf(kustomization: Resource): ImageEntry[] {
    return remember(this.old, kustomization, () => entriesOf(kustomization))
  }

  /** Follows an image to the end of its build. */
  private trace(
    flow: Flow,
    demand: (kustomization: Resource, entry: number, demand: Demand) => void,
  ): { made: string; wanted: string; pin?: Spot } {
    const { site, isWanted } = flow
    let [was, given] = [site.image, flow.written]
    let pin: Spot | undefined
    let isMeant = this.edits.canEdit(flow.spot.holder)
    const edited = (image: string, replaces?: string): string =>
      isWanted && image
        ? printImage(this.changer.change({ ...site, image, ...(replaces && { replaces }) }))
        : image
    for (const kustomization of flow.route) {
      const isEditable = this.edits.canEdit(kustomization)
      let isMet = false
      for (const [at, entry] of this.entriesOf(kustomization).entries()) {
        if (!isFor(entry, was)) continue
        const made = afterEntry(was, entry)
        // An image without a tag only stands in for the entry's, so a new tag for it is meant for that.
        const { repository, tag, digest } = parseImage(was)
        const byStandIn = (tag ?? digest) ? made : edited(made, repository)
        const keepsRepository = parseImage(byStandIn).repository === parseImage(edited(made)).repository
        isMeant ||= isEditable
        const wanted = !isMeant ? made : byStandIn !== made && keepsRepository ? byStandIn : edited(made)
        demand(kustomization, at, { was, made, given, wanted })
        ;[was, given, isMet, pin] = [made, wanted, true, { holder: kustomization, path: ['images', at] }]
      }
      if (
        isMet ||
        isMeant ||
        !isEditable ||
        kustomization.kind === 'Component' ||
        !this.repository.isWholeBuild(kustomization)
      )
        continue
      // The image is written outside the files to edit, so it takes a new entry.
      const wanted = edited(was)
      if (wanted !== given) demand(kustomization, -1, { was, made: was, given, wanted })
      ;[given, isMeant] = [wanted, true]
    }
    return { made: was, wanted: given, ...(pin && { pin }) }
  }

  /** An entry for images that are out of sight. */
  private alone(entry: ImageEntry): ImageEntry {
    const replaces = parseImage(entry.name).repository
    const old = printImage({ repository: entry.newName ?? replaces, tag: entry.newTag, digest: entry.digest })
    const { repository, tag, digest } = this.changer.change({ path: [], image: old, replaces })
    return {
      ...entry,
      newName: repository === replaces && !entry.newName ? undefined : repository,
      newTag: tag,
      digest,
    }
  }

  private write(kustomization: Resource, rewritten: ImageEntry[][], added: ImageEntry[]): void {
    const old = this.entriesOf(kustomization)
    const valueOf = (entry: ImageEntry, at = -1): Value => {
      const changed = Object.entries(entry).filter(
        ([key, text]) => text !== old[at]?.[key as keyof ImageEntry],
      )
      const fields = Object.entries({
        ...mapIn(kustomization.get(['images', at])),
        ...Object.fromEntries(changed),
      })
      return Object.fromEntries(fields.filter(([, value]) => value !== undefined)) as ValueMap
    }
    const list = [
      ...rewritten.flatMap((entries, at) => entries.map((entry) => valueOf(entry, at))),
      ...added.map((entry) => valueOf(entry)),
    ]
    if (!equal(list, listIn(kustomization.get(['images']))))
      this.edits.set({ holder: kustomization, path: ['images'] }, list)
  }

  private miss({ site, spot }: Flow, { made, wanted, pin }: ReturnType<Pins['trace']>, got: string): void {
    const [before, after, meant] = [made, got, wanted].map(parseImage) as [Image, Image, Image]
    const isLost = (['repository', 'tag', 'digest'] as const).some(
      (part) => after[part] !== before[part] && after[part] !== meant[part],
    )
    const what = `${site.container ? `container ${site.container}` : 'an image'} would be built with ${got}, not ${wanted}`
    if (!isLost)
      return this.notices.warn?.({
        ...this.repository.builds.at(pin ?? spot),
        what: what.replace('would be', 'is'),
        hint: 'An entry under images decides that. To change it for all, use --image.',
      })
    const hint =
      pin && !this.edits.canEdit(pin.holder)
        ? 'Name its folder with -f as well.'
        : 'Change every image of that repository, with --image and no matcher.'
    this.edits.refuse(pin ?? spot, what, hint)
  }
}

const distinct = (entries: ImageEntry[]): ImageEntry[] => [
  ...new Map(entries.map((entry) => [entry.name, entry])).values(),
]

/** One entry for each repository that the images will have. Where they disagree, it goes by one that does not change. */
function entriesFor(old: ImageEntry | undefined, demands: readonly Demand[]): ImageEntry[] {
  const meets = (entry: ImageEntry): boolean =>
    demands.every(({ given, wanted }) => afterEntry(given, entry) === wanted)
  const applies = (entry: ImageEntry): boolean => demands.every(({ given }) => isFor(entry, given))
  if (old && meets(old) && applies(old)) return [old]
  const keepsVersion = old !== undefined && parseImage(old.name).repository !== old.name
  const nameOf = ({ given }: Demand): string => {
    if (old && applies(old)) return old.name
    const image = parseImage(given)
    return keepsVersion ? printImage(image) : image.repository
  }
  return [...groupBy(demands, nameOf)].map(([name, group]) => {
    const { given, wanted } = group.find((one) => one.made === one.wanted) ?? group[0]
    const [from, to] = [parseImage(given), parseImage(wanted)]
    const base = {
      ...old,
      name,
      newName: old?.newName === undefined && from.repository === to.repository ? undefined : to.repository,
    }
    const pinned = { ...base, newTag: to.tag, digest: to.digest, tagSuffix: undefined }
    const fits = (entry: ImageEntry): boolean =>
      group.every((one) => afterEntry(one.given, entry) === one.wanted)
    return [base, pinned].find(fits) ?? (afterEntry(given, base) === wanted ? base : pinned)
  })
}
