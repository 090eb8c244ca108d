// An apply removes only what its manager owns alone. So kq first makes itself the owner of what else has to go.
import { groupBy } from '../../base/collections.ts'
import type { ApiError } from '../../cluster/errors.ts'
import { fromFieldsV1, pathIn, toFieldsV1 } from '../../kube/apply/field-tree.ts'
import { type Leftover, leftoversOf } from '../../kube/apply/leftovers.ts'
import { FIELD_MANAGER } from '../../kube/object/annotations.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import {
  equal,
  getIn,
  listIn,
  mapIn,
  removeAll,
  textIn,
  type Value,
  type ValueMap,
} from '../../yaml/value/values.ts'
import { isByHand, isEarlierTool, isOurs, storedFieldsOf, union } from './ownership.ts'

const entriesOf = (live: ValueMap): Value[] => listIn(live, 'metadata', 'managedFields')
const versionOfEntry = (entry: Value): string => textIn(entry, 'apiVersion') ?? ''

/** The leftovers that kq may remove, each with the person who set it by hand, if one did. */
export function removableLeftovers(
  live: ValueMap,
  body: ValueMap,
): (Leftover & { editor: string | undefined })[] {
  const leftovers = leftoversOf(live, body)
  const others = (leftovers.length > 0 ? entriesOf(live) : [])
    .filter((entry) => !isOurs(entry) && !isEarlierTool(entry))
    .map((entry) => ({ entry, paths: fromFieldsV1(mapIn(entry, 'fieldsV1')) }))
  const ours = fromFieldsV1(mapIn(entriesOf(live).find(isOurs), 'fieldsV1'))
  return leftovers.flatMap((leftover) => {
    const { path, fields, twinOf, isDead } = leftover
    const owners = others
      .filter(({ paths }) => (twinOf ? [twinOf, ...fields] : fields).some((one) => paths.has(one)))
      .map(({ entry }) => entry)
    const goesAnyway =
      owners.length === 0 && (ours.has(path) || fields.slice(1).some((one) => ours.has(one))) && !twinOf
    const mayTake = isDead || owners.every((entry) => !twinOf && isByHand(entry))
    return mayTake && !goesAnyway ? { ...leftover, editor: textIn(owners.find(isByHand), 'manager') } : []
  })
}

/**
 * The JSON patch that makes kq the owner of the fields of earlier deploy tools, and of leftovers. Nothing if there are
 * none. If the object has changed since it was read, the server answers it with 409.
 */
export function takeoverOf(live: ValueMap, body: ValueMap): Value[] | undefined {
  const entries = entriesOf(live)
  const taken = entries.filter((entry) => isOurs(entry) || isEarlierTool(entry))
  const leftovers = new Set(removableLeftovers(live, body).flatMap(({ fields }) => fields))
  const isDone = taken.every(
    (entry) => isOurs(entry) && equal(storedFieldsOf(entry), getIn(entry, ['fieldsV1'])),
  )
  if (isDone && leftovers.size === 0) return undefined
  // The server converts fields from the version that they were written in. Of several versions, kq can keep only one.
  const [written, another] = new Set(taken.map(versionOfEntry))
  const merged = {
    manager: FIELD_MANAGER,
    operation: 'Apply',
    apiVersion:
      (another === undefined && leftovers.size === 0 ? written : undefined) ??
      textIn(body, 'apiVersion') ??
      '',
    time: new Date().toISOString().replace(/\.\d+/, ''),
    fieldsType: 'FieldsV1',
    fieldsV1: [...taken.map(storedFieldsOf), toFieldsV1(leftovers)].reduce(union),
  }
  const others = entries
    .filter((entry) => !taken.includes(entry))
    .map((entry) => {
      const paths = [...fromFieldsV1(mapIn(entry, 'fieldsV1'))]
      return paths.some((path) => leftovers.has(path))
        ? { ...mapIn(entry), fieldsV1: toFieldsV1(new Set(paths.filter((path) => !leftovers.has(path)))) }
        : entry
    })
  return ownersAs(live, [merged, ...others])
}

/**
 * The server fails an apply if the object does not fit the schema of a version that any of its owners wrote in, as when a
 * newer version has a new default. This patch moves them all to the body's. Nothing if that is not the refusal.
 */
export function versionMoveOf(
  live: Value,
  body: ValueMap,
  { status, message }: ApiError,
): Value[] | undefined {
  const apiVersion = textIn(body, 'apiVersion') ?? ''
  const entries = entriesOf(mapIn(live))
  const isThat =
    status === 500 &&
    /failed to (convert|prune)|live object to typed|not declared in schema/.test(message) &&
    !message.includes('typed patch object')
  if (!isThat || entries.every((entry) => versionOfEntry(entry) === apiVersion)) return undefined
  const alike = groupBy(entries, (entry) =>
    ['manager', 'operation', 'subresource'].map((key) => textIn(entry, key)).join(),
  )
  return ownersAs(
    mapIn(live),
    [...alike.values()].map((same) => ({
      ...mapIn(same[0]),
      apiVersion,
      fieldsV1: same.map(storedFieldsOf).reduce(union),
    })),
  )
}

function ownersAs(live: ValueMap, entries: Value[]): Value[] {
  return [
    { op: 'add', path: '/metadata/managedFields', value: entries },
    { op: 'replace', path: '/metadata/resourceVersion', value: metadataOf(live, 'resourceVersion') },
  ]
}

/** The object without the leftovers that the real write will remove. A dry run still has them. */
export function withoutLeftovers(object: ValueMap, live: ValueMap, body: ValueMap): ValueMap {
  const paths = removableLeftovers(live, body).flatMap(({ path }) => {
    const found = pathIn(object, path)
    return found ? [found] : []
  })
  return paths.length > 0 ? mapIn(removeAll(object, paths)) : object
}
