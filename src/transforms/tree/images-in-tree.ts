import { remember } from '../../base/collections.ts'
import { isReached } from '../../kube/kustomize/image-entries.ts'
import { presentId } from '../../kube/kustomize/member.ts'
import { manifestPart, type Part, type Spot } from '../../kube/kustomize/parts.ts'
import { isKustomization } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { allImageSites } from '../../kube/pods/image-fields.ts'
import { type Image, type ImageSite, parseImage, printImage } from '../../kube/pods/images.ts'
import { type EditOptions, selectionOf } from '../../kube/select/selection.ts'
import { hasContent } from '../../kube/stream/stream-checks.ts'
import { isMap, type Value } from '../../yaml/value/values.ts'
import { ImageChanger, valueFor } from '../fields/image-changer.ts'
import type { ImageChanges } from '../fields/image-rules.ts'
import { NO_MATCH } from '../transform.ts'
import { Edits, namesKustomization, sayingOnce, tellOfUnseen, type TreeEdit } from './edits.ts'
import { type Flow, Pins } from './image-pins.ts'

// `set-image` on a tree. Images change where they are written, and each kustomization's entries change to suit.

export function imagesInTree(changes: ImageChanges, options: EditOptions): TreeEdit {
  return (repository) => {
    const { builds, documents } = repository
    const notices = sayingOnce(options)
    const changer = new ImageChanger(changes, notices)
    const selection = selectionOf({ ...options, crds: [...(options.crds ?? []), ...documents] })
    if (namesKustomization(repository, selection)) return undefined
    const { matcher } = selection
    const edits = new Edits(repository)
    const sites = new Map<Resource, ImageSite[]>()
    const moved = new Map<string, string>()
    const overriding: [Spot, ImageSite, Image][] = []
    const seen = new Set<Resource>()

    /** Makes the changes in one part, and gives its images. */
    const change = ({ shape, spotOf }: Part, isWanted: boolean, isPatch = false): Omit<Flow, 'route'>[] => {
      const all = remember(sites, shape, () => allImageSites(shape))
      if (isWanted && !seen.has(shape)) changer.mentionsIn(shape, all)
      if (isWanted) seen.add(shape)
      return all.flatMap((site) => {
        const spot = spotOf(site.path)
        if (!spot || (isPatch && !site.image) || (site.replaces && isKustomization(shape))) return []
        const image =
          isWanted && edits.canEdit(spot.holder)
            ? changer.change(site, () => builds.at(spot))
            : parseImage(site.image)
        const written = printImage(image)
        if (written !== site.image && site.replaces) overriding.push([spot, site, image])
        else if (written !== site.image) {
          moved.set(parseImage(site.image).repository, image.repository)
          edits.set(spot, valueFor(site, image), { again: true })
        }
        return isReached(site.path) ? { site, spot, isWanted, written } : []
      })
    }

    const flows: Flow[] = []
    const inBuilds = new Set(
      builds.uses.map(({ address }) => address.spot.holder).filter((one) => !isKustomization(one)),
    )
    let matched = false
    for (const build of builds.all) {
      for (const member of build.members) {
        const { source, steps } = member
        const isWanted = matcher.matches(
          source.shape.seenAs({ ...presentId(member), name: source.shape.name }),
        )
        matched ||= isWanted
        inBuilds.add(source.shape)
        let own = change(source, isWanted).map((flow): Flow => ({ ...flow, route: [] }))
        for (const step of steps) {
          if (step.type === 'leave') for (const { route } of own) route.push(step.kustomization)
          if (step.type !== 'patch') continue
          const patched = change(step.part, isWanted, true).map((flow): Flow => ({ ...flow, route: [] }))
          own = [
            ...own.filter(
              ({ site }) =>
                !patched.some((other) => site.container && other.site.container === site.container),
            ),
            ...patched,
          ]
        }
        flows.push(...own)
      }
    }
    for (const document of documents.filter((one) => !inBuilds.has(one))) {
      const isWanted = matcher.explicit ? matcher.matches(document) : hasContent(document)
      matched ||= isWanted
      change(manifestPart(document), isWanted)
    }
    // An override in an Application or a Flux object finds its containers by a repository that may just have moved.
    for (const [spot, site, image] of overriding)
      edits.set(spot, readdressed(valueFor(site, image), site, moved), { again: true })

    new Pins(repository, edits, changer, notices).suit(flows, !matcher.explicit)
    if (matcher.explicit && !matched) notices.warn?.(NO_MATCH)
    else changer.finish()
    tellOfUnseen(repository, new Set(moved.keys()), notices)
    return edits.result()
  }
}

function readdressed(value: Value, { replaces = '' }: ImageSite, moved: ReadonlyMap<string, string>): Value {
  const name = moved.get(replaces) ?? replaces
  if (isMap(value)) return { ...value, name }
  const image = typeof value === 'string' ? value.slice(value.indexOf('=') + 1) : ''
  return name === replaces ? value : parseImage(image).repository === name ? image : `${name}=${image}`
}
