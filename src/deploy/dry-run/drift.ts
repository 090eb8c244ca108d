// How a cluster has come to differ from a stored revision, and who did it.
import { UserError } from '../../base/errors.ts'
import type { ObjectRef } from '../../base/place.ts'
import {
  below,
  type FieldPath,
  fieldsOf,
  fromFieldsV1,
  showFieldPath,
  stepsOf,
} from '../../kube/apply/field-tree.ts'
import { LAST_APPLIED, RELEASE } from '../../kube/object/annotations.ts'
import { atObject, CRD, refOf } from '../../kube/object/identity.ts'
import { annotationOf, dropEmptyMaps } from '../../kube/object/metadata.ts'
import { Resource } from '../../kube/object/resource.ts'
import type { Schema } from '../../kube/schema/schema.ts'
import { type Diff, type DiffOptions, idOf } from '../../reports/diff/diff.ts'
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
import type { Step } from '../model/plan.ts'
import { isByHand, storedFieldsOf } from '../plan/ownership.ts'
import { predicted } from '../plan/predict.ts'
import { diffBetween, type States } from './diff.ts'
import { bare, DryRun } from './dry-run.ts'

export interface Drift {
  objectRef: ObjectRef
  /** What happened in the cluster. */
  change: 'changed' | 'added' | 'deleted'
  /** Absent for a whole object. */
  field?: string
  /** The server does not record who deleted something. */
  manager?: string
}

/** What people's tools note down, and means nothing for how an object behaves. */
const BOOKKEEPING = [
  ['metadata', 'annotations', LAST_APPLIED],
  ['metadata', 'annotations', 'kubernetes.io/change-cause'],
  ['spec', 'template', 'metadata', 'annotations', 'kubectl.kubernetes.io/restartedAt'],
]

/** As any live diff, it leads from the cluster to the manifests. What controllers have added is no drift. */
export async function driftOf(
  { plan, schemas }: DryRun,
  options: DiffOptions,
): Promise<Diff & { drift: Drift[] }> {
  const found = await Promise.all(plan.steps.map(async (step) => driftIn(step, await schemas.of(step))))
  const strays = plan.prune.batches.flat().map(({ live }) => ({ before: bare(live), after: undefined }))
  const diff = await diffBetween([...found, ...strays], options)
  const shown = new Set(
    [
      ...diff.modified.map(({ objectRef }) => objectRef),
      ...diff.added.map((one) => Resource.from(one, '').ref),
    ].map(idOf),
  )
  return {
    ...diff,
    drift: found.flatMap(({ drift }) => drift).filter(({ objectRef }) => shown.has(idOf(objectRef))),
  }
}

function driftIn(step: Step, schema: Schema): States & { drift: Drift[] } {
  const { live, body, once, groupKind } = step
  const objectRef = refOf(step)
  const isCleared =
    groupKind === 'Job.batch' && getIn(body, ['spec', 'ttlSecondsAfterFinished']) !== undefined
  if (live === 'forbidden')
    throw new UserError({
      ...atObject(step),
      what: 'this account may not read it',
      hint: 'Ask for the right to get it.',
    })
  if (live === 'absent' && !isCleared)
    return { before: undefined, after: bare(body), drift: [{ objectRef, change: 'deleted' }] }
  // A CRD that another release holds is that one's concern.
  if (
    live === 'absent' ||
    once ||
    (groupKind === CRD &&
      step.action === 'keep' &&
      annotationOf(live, RELEASE) !== annotationOf(body, RELEASE))
  )
    return { before: undefined, after: undefined, drift: [] }
  const isPerson = (entry: Value): boolean => isByHand(entry) && textIn(entry, 'subresource') !== 'status'
  const [before = {}, after = {}] = [live, predicted(live, body, schema, isPerson)].map((one) =>
    withoutBookkeeping(bare(one) ?? {}),
  )
  const [has, wanted] = [fieldsOf(before, schema), fieldsOf(after, schema)]
  const owners = listIn(live, 'metadata', 'managedFields').map((entry) => ({
    entry,
    paths: [...fromFieldsV1(storedFieldsOf(entry))],
  }))
  const drift = [...new Set([...has.keys(), ...wanted.keys()])].flatMap((path): Drift[] => {
    const [is, was] = [has.get(path), wanted.get(path)]
    // An item of a list counts as one thing, and a map as its keys.
    const isUnit = (at: FieldPath): boolean => !stepsOf(at).at(-1)?.startsWith('f:')
    const parents = stepsOf(path)
      .map((_, at, steps) => steps.slice(0, at).reduce(below, ''))
      .filter(Boolean)
    const isInside = parents.some((parent) => isUnit(parent) && has.has(parent) !== wanted.has(parent))
    const differs =
      is && was
        ? (is.isLeaf || was.isLeaf) && !equal(is.value, was.value)
        : (is ?? was)?.isLeaf || isUnit(path)
    if (isInside || !differs) return []
    const owner =
      is && owners.findLast(({ paths }) => paths.some((one) => one === path || one.startsWith(`${path}\n`)))
    const manager = textIn(owner?.entry, 'manager')
    return [
      {
        objectRef,
        change: is && was ? 'changed' : is ? 'added' : 'deleted',
        field: showFieldPath(path).slice(1),
        ...(manager && { manager }),
      },
    ]
  })
  return { before, after, drift }
}

function withoutBookkeeping(object: ValueMap): ValueMap {
  const rest = structuredClone(mapIn(removeAll(object, BOOKKEEPING)))
  for (const path of [['metadata'], ['spec', 'template', 'metadata']]) dropEmptyMaps(mapIn(rest, ...path))
  return rest
}
