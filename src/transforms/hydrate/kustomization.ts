// Lists a folder's files in its kustomization.
import { posix } from 'node:path'
import { byText } from '../../base/collections.ts'
import { UserError } from '../../base/errors.ts'
import { KUSTOMIZATION, KUSTOMIZATION_FILES } from '../../kube/kustomize/kustomization.ts'
import { Resource } from '../../kube/object/resource.ts'
import { listIn, stringsIn, type Value } from '../../yaml/value/values.ts'

export const isYamlFile = (name: string): boolean => /\.ya?ml$/i.test(name)
export const isPatchFile = (name: string): boolean => /(^|\.)patch\.ya?ml$/i.test(name)

/** Adds the files that it does not mention yet, anywhere: one may be a generator's input, or an old-style patch. */
export function completeKustomization(given: Resource | undefined, files: readonly string[]): Resource {
  const kustomization = given ?? Resource.from(KUSTOMIZATION)
  const strings = [...stringsIn(kustomization.get() ?? null)].map(([, text]) => text)
  const mentioned = new Set(
    strings.flatMap((text) => [text, text.slice(text.indexOf('=') + 1)]).map((text) => posix.normalize(text)),
  )
  const missing = files
    .filter((name) => isYamlFile(name) && !KUSTOMIZATION_FILES.includes(name) && !mentioned.has(name))
    .sort(byText)
  const extend = (resource: Resource, field: string, items: Value[]): Resource => {
    const list = resource.get([field]) ?? []
    if (!Array.isArray(list))
      throw new UserError({
        ...resource.at([field]),
        what: `${field} is not a list`,
        hint: 'Correct it.',
      })
    return items.length > 0 ? resource.with([field], [...listIn(list), ...items]) : resource
  }
  const listed = extend(
    kustomization,
    'resources',
    missing.filter((name) => !isPatchFile(name)),
  )
  const complete = extend(
    listed,
    'patches',
    missing.filter(isPatchFile).map((path) => ({ path })),
  )
  // kustomize refuses a kustomization that says nothing.
  const saysNothing = [...stringsIn(complete.get() ?? null)].every(
    ([[key]]) => key === 'apiVersion' || key === 'kind',
  )
  return saysNothing ? complete.with(['resources'], []) : complete
}
