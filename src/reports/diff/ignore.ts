import { CHECKSUM } from '../../kube/object/annotations.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { podSites } from '../../kube/pods/pods.ts'
import { locate, type FieldPath } from '../../kube/select/paths.ts'
import {
  getIn,
  isFilled,
  isMap,
  mapIn,
  removeAll,
  removeIn,
  type Path,
  type Value,
  type ValueMap,
} from '../../yaml/value/values.ts'

type Side = [resource: Resource, value: ValueMap]

const HELM_LABELS = ['helm.sh/chart', 'chart', 'app.kubernetes.io/version']

/** Both values without what is to be ignored, and without the maps that held nothing else. */
export function withoutIgnored(
  before: Side,
  after: Side,
  ignoring: { paths: FieldPath[]; helm: boolean },
): [ValueMap, ValueMap] {
  const placesIn = ([resource]: Side): Path[] =>
    [
      ...ignoring.paths.flatMap((path) => locate(resource, path)),
      ...(ignoring.helm ? helmNoise(resource) : []),
    ].map((path) =>
      resource.groupKind === 'Secret' && path[0] === 'stringData' ? path.with(0, 'data') : path,
    )
  const [old, fresh] = [placesIn(before), placesIn(after)]
  // A key is the same key on both sides, where an index may be another item.
  const keys = [...old, ...fresh].filter((path) => path.every((step) => typeof step === 'string'))
  const strip = (value: Value, own: Path[]): ValueMap =>
    mapIn([...old, ...fresh].reduce(withoutEmptyParents, removeAll(value, [...own, ...keys])))
  return old.length + fresh.length === 0
    ? [before[1], after[1]]
    : [strip(before[1], old), strip(after[1], fresh)]
}

function withoutEmptyParents(value: Value, path: Path): Value {
  const above = path.slice(0, -1)
  const parent = getIn(value, above)
  const isHollow = parent === undefined || parent === null || (isMap(parent) && !isFilled(parent))
  return typeof above.at(-1) === 'string' && isHollow
    ? withoutEmptyParents(removeIn(value, above), above)
    : value
}

/** What changes with every release of a chart, whether or not anything else does. */
function helmNoise(resource: Resource): Path[] {
  const places: Path[] = [
    ['metadata'],
    ['spec', 'jobTemplate', 'metadata'],
    ...podSites(resource).flatMap(({ metadata }) => (metadata ? [metadata] : [])),
  ]
  return places.flatMap((metadata) => {
    const checksums = Object.keys(mapIn(resource.get([...metadata, 'annotations']))).filter(
      (key) => key === CHECKSUM || key.startsWith('checksum/'),
    )
    const labels = HELM_LABELS.map((key) => [...metadata, 'labels', key]).filter((path) => resource.has(path))
    return [...labels, ...checksums.map((key) => [...metadata, 'annotations', key])]
  })
}
