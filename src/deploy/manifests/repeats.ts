// A chart overrides an env entry by repeating it. The API server takes that, and server-side apply does not.
import { groupBy } from '../../base/collections.ts'
import type { Notices } from '../../base/errors.ts'
import { isBuiltIn } from '../../kube/kinds/kinds.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { CONTAINER_LISTS, podSites } from '../../kube/pods/pods.ts'
import { showPath } from '../../yaml/tree/path-syntax.ts'
import {
  listIn,
  mapIn,
  numberIn,
  type Path,
  setIn,
  textIn,
  type Value,
  type ValueMap,
} from '../../yaml/value/values.ts'

const KEYS: Record<string, (item: Value) => string> = {
  env: (item) => textIn(item, 'name') ?? '',
  ports: (item) => `${numberIn(item, 'containerPort')}/${textIn(item, 'protocol') ?? 'TCP'}`,
  imagePullSecrets: (item) => textIn(item, 'name') ?? '',
}

/** The body with only the last of each repeated entry. */
export function withoutRepeats(resource: Resource, given: ValueMap, { warn }: Notices): ValueMap {
  if (!isBuiltIn(resource.groupKind)) return given
  const lists = podSites(resource).flatMap(({ spec }): Path[] => [
    [...spec, 'imagePullSecrets'],
    ...CONTAINER_LISTS.flatMap((list) =>
      listIn(given, ...spec, list).flatMap((_, at) =>
        ['env', 'ports'].map((key) => [...spec, list, at, key]),
      ),
    ),
  ])
  return lists.reduce((body, path) => {
    const [field, items] = [String(path.at(-1)), listIn(body, ...path)]
    const repeated = [...groupBy(items.keys(), (at) => KEYS[field]?.(items[at] ?? null))].filter(
      ([, places]) => places.length > 1,
    )
    const kept: (Value | undefined)[] = [...items]
    for (const [key, places] of repeated) {
      const [first, last = first] = [places[0], places.at(-1)]
      // A value can refer only to those above it.
      const isUsedBetween = items
        .slice(first, last)
        .some((item) => textIn(item, 'value')?.includes(`$(${key})`))
      for (const at of places) kept[at] = at === (isUsedBetween ? first : last) ? items[last] : undefined
      warn?.({
        ...resource.at([...path, last]),
        what: `${showPath(path)} has ${key} more than once, and only the last is sent`,
        hint: 'Take the others out.',
      })
    }
    return repeated.length > 0
      ? mapIn(
          setIn(
            body,
            path,
            kept.filter((item) => item !== undefined),
          ),
        )
      : body
  }, given)
}
