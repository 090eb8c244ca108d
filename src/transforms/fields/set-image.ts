import { remember } from '../../base/collections.ts'
import { UserError } from '../../base/errors.ts'
import { isKustomization } from '../../kube/object/identity.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { imageSites, parseImage, printImage, type Image, type ImageSite } from '../../kube/pods/images.ts'
import type { EditOptions } from '../../kube/select/selection.ts'
import type { Assignment } from '../../yaml/edit/document.ts'
import { listIn, mapIn, type ValueMap } from '../../yaml/value/values.ts'
import { each, type Transform } from '../transform.ts'
import { imageRules, mirrorTo, type ImageChanges } from './image-rules.ts'

/** Changes the images of containers, image volumes and a Kustomization's `images`. */
export function setImage(changes: ImageChanges, options: EditOptions = {}): Transform {
  const { warn } = options
  const rules = imageRules(changes)
  const mirror = changes.registry === undefined ? undefined : mirrorTo(changes.registry)
  if (rules.length === 0 && !mirror) {
    throw new UserError({
      what: 'nothing says which image to set',
      hint: 'Give CONTAINER=IMAGE, --image REPO=NEW or --registry HOST.',
    })
  }
  return each(options, ({ matcher }) => {
    const unused = new Set(rules)
    const mirrored = new Map<string, string | undefined>()
    // An entry of a Kustomization finds its containers by repository, and would lose those that move.
    const [left, overridden] = [new Set<string>(), new Map<string, string>()]

    const newImage = (resource: Resource, site: ImageSite): Image => {
      const old = parseImage(site.image)
      const matching = rules.filter((rule) => rule.matches(site, old))
      for (const rule of matching) unused.delete(rule)
      const image = matching[0]?.change(old) ?? old
      const repository =
        mirror && image.repository
          ? remember(mirrored, image.repository, () => mirror(image.repository))
          : image.repository
      if (repository === undefined) {
        warn?.({
          ...resource.at(site.path),
          what: `${site.image} names no registry that kq can tell, and stays`,
          hint: 'Fill it first.',
        })
      }
      if (site.replaces) overridden.set(site.replaces, resource.where(site.path))
      else if (repository && repository !== old.repository) left.add(old.repository)
      return { ...image, repository: repository ?? image.repository }
    }

    const edit = (given: Resource): Resource => {
      const resource = isKustomization(given) && matcher.names ? withEntries(given, rules) : given
      const assignments: Assignment[] = []
      for (const site of imageSites(resource)) {
        const image = newImage(resource, site)
        if (printImage(image) === site.image) continue
        assignments.push({
          path: site.path,
          value: site.replaces ? entryFor(resource, site, image) : printImage(image),
        })
      }
      return resource.withAll(assignments)
    }

    const finish = (): void => {
      for (const { sought, hint = '`kq images -o table` lists the containers and their images.' } of unused)
        warn?.({ what: sought, hint })
      for (const [repository, where] of [...overridden].filter(([name]) => left.has(name))) {
        const hint = 'Edit the kustomization or its resources, but not both.'
        warn?.({
          where,
          what: `this entry no longer applies, since the containers have left ${repository}`,
          hint,
        })
      }
    }
    return { edit, finish, wants: (resource) => matcher.matches(resource) }
  })
}

/** A Kustomization that was asked for by name gets an entry for each repository that it lacks. */
function withEntries(kustomization: Resource, rules: ReturnType<typeof imageRules>): Resource {
  const sites = imageSites(kustomization)
  const missing = rules.flatMap(({ repository: name, matches }) =>
    name && !sites.some((site) => site.replaces === name || matches(site, parseImage(site.image)))
      ? { name }
      : [],
  )
  return missing.length > 0
    ? kustomization.with(['images'], [...listIn(kustomization.get(['images'])), ...missing])
    : kustomization
}

function entryFor(
  resource: Resource,
  { path, replaces }: ImageSite,
  { repository, tag, digest }: Image,
): ValueMap {
  const entry = mapIn(resource.get(path))
  const newName = repository === replaces && !('newName' in entry) ? undefined : repository
  const fields = Object.entries({ ...entry, newName, newTag: tag, digest })
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined)) as ValueMap
}
