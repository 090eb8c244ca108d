import type { Notices } from '../../base/errors.ts'
import type { Catalog } from '../../kube/kinds/kinds.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { schemasOf, unknownField } from '../../kube/schema/schema.ts'
import { showPath } from '../../yaml/tree/path-syntax.ts'
import type { Path } from '../../yaml/value/values.ts'

/** Warns, once for each kind and field, when an edit writes a field that a built-in kind does not have. */
export function fieldChecker(
  catalog: Catalog,
  { warn }: Notices,
): (resource: Resource, paths: readonly Path[]) => void {
  const warned = new Set<string>()
  return (resource, paths) => {
    const schemasAt = schemasOf(resource, catalog)
    for (const path of paths) {
      const unknown = unknownField(schemasAt, path)
      const what = unknown && `a ${resource.kind} has no field ${showPath(unknown)}`
      if (!what || warned.has(what)) continue
      warned.add(what)
      warn?.({ ...resource.at(path), what, hint: 'Check the spelling, or narrow the matcher.' })
    }
  }
}
