import { Catalog } from '../../kube/kinds/kinds.ts'
import type { Notices } from '../../base/errors.ts'
import { type Path, type Value, equal, getIn, isMap, listIn, textIn } from '../../yaml/value/values.ts'
import { Resource } from '../../kube/object/resource.ts'
import { displacedBy } from '../../kube/schema/one-of.ts'
import { schemasOf } from '../../kube/schema/schema.ts'
import { showPath } from '../../yaml/tree/path-syntax.ts'

/** Takes out the members of a one-of that an edit has put another beside. */
export function displace(before: Resource, after: Resource, catalog: Catalog, { note }: Notices): Resource {
  if (after === before || !after.isObject) return after
  const schemasAt = schemasOf(after, catalog)
  const displaced: Path[] = []
  const compare = (old: Value | undefined, fresh: Value, path: Path): void => {
    if (old === undefined || equal(old, fresh)) return
    if (Array.isArray(fresh)) {
      const byName = new Map(listIn(old).map((item) => [textIn(item, 'name'), item]))
      const oldOf = (name: string | undefined, at: number): Value | undefined =>
        (name && byName.get(name)) || getIn(old, [at])
      fresh.forEach((item, at) => compare(oldOf(textIn(item, 'name'), at), item, [...path, at]))
    }
    if (!isMap(fresh)) return
    const given = Object.entries(fresh).filter(([key, item]) => !equal(item, getIn(old, [key])))
    const type = schemasAt(path).find(({ $ref }) => $ref)?.$ref ?? ''
    for (const key of displacedBy(type, Object.fromEntries(given), fresh)) displaced.push([...path, key])
    for (const [key, item] of given) compare(getIn(old, [key]), item, [...path, key])
  }
  compare(before.get(), after.get() ?? null, [])
  for (const path of displaced)
    note?.(`${before.where(path)}: removed ${showPath(path)}, which cannot stand beside the new value`)
  return after.withoutAll(displaced)
}
