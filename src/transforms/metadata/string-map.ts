// What labels and annotations share: a map of text, on the object and perhaps on its pod templates.
import type { Resource } from '../../kube/object/resource.ts'
import { podSites } from '../../kube/pods/pods.ts'
import type { Assignment } from '../../yaml/edit/document.ts'
import type { Path } from '../../yaml/value/values.ts'

/** New values by key. `null` removes the key. */
export type Changes = Readonly<Record<string, string | null>>

/** The paths of that map in an object and, with `templates`, in the pod templates that it has. */
export function mapPaths(resource: Resource, field: 'labels' | 'annotations', templates: boolean): Path[] {
  const paths: Path[] = [['metadata', field]]
  for (const { metadata } of templates ? podSites(resource) : []) {
    if (metadata && metadata.length > 1 && resource.has(metadata.slice(0, -1)))
      paths.push([...metadata, field])
  }
  return paths
}

/** Makes the changes in each of the maps at `paths`. */
export function withChanges(resource: Resource, paths: readonly Path[], changes: Changes): Resource {
  const assignments: Assignment[] = []
  let result = resource
  for (const map of paths) {
    for (const key of Object.keys(changes)) {
      const value = changes[key] ?? null
      if (value === null) result = result.without([...map, key])
      else assignments.push({ path: [...map, key], value })
    }
  }
  return result.withAll(assignments)
}
