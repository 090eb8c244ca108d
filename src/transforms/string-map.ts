// What labels and annotations share: a map of text, on the object and perhaps on its pod templates.
import { podSites } from '../kube/pods.ts'
import type { Resource } from '../kube/resource.ts'
import type { Path } from '../yaml/values.ts'

/** New values by key. `null` removes the key. */
export type Changes = Readonly<Record<string, string | null>>

/** The paths of an object's own metadata and, with `templates`, that of the pod templates it has. */
export function metadataPaths(resource: Resource, templates: boolean): Path[] {
  const sites = templates ? podSites(resource) : []
  const inner = sites.flatMap(({ metadata }) =>
    metadata && metadata.length > 1 && resource.has(metadata.slice(0, -1)) ? [metadata] : [],
  )
  return [['metadata'], ...inner]
}

export function withChanges(resource: Resource, path: Path, changes: Changes): Resource {
  const pairs = Object.entries(changes)
  const kept = pairs.reduce(
    (result, [key, value]) => (value === null ? result.without([...path, key]) : result),
    resource,
  )
  return kept.withAll(
    pairs.flatMap(([key, value]) => (value === null ? [] : [[[...path, key], value] as const])),
  )
}
