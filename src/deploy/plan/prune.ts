// The half of the planner that decides what is deleted, and in which order.
import { groupBy, remember } from '../../base/collections.ts'
import type { Fault } from '../../base/errors.ts'
import { counted, listedSome } from '../../base/words.ts'
import type { Address } from '../../cluster/objects.ts'
import { installPlace } from '../../kube/kinds/install-order.ts'
import { DEPENDS_ON, INSTANTIATE, PRUNE, RESOURCE_POLICY, SYNC_WAVE } from '../../kube/object/annotations.ts'
import { CRD, keyOf, kubectlName, splitGroupKind, type Identity } from '../../kube/object/identity.ts'
import { annotationOf, metadataOf } from '../../kube/object/metadata.ts'
import { parseDependency } from '../../kube/references/depends-on.ts'
import { getIn, textIn } from '../../yaml/value/values.ts'
import { isFoundation } from '../manifests/order.ts'
import type { Leftover, Removal, Step, Sweep } from '../model/plan.ts'
import { held } from '../model/record.ts'
import type { Course, RunOptions } from '../model/task.ts'
import { releaseOf, showRelease } from './ownership.ts'

/** So many may always be pruned, however small the release. */
const FEW = 3

export function sweepOf(
  leftovers: readonly Leftover[],
  steps: readonly Step[],
  course: Course,
  options: RunOptions,
): Sweep {
  const sweep: Sweep = { batches: [], spared: [], gone: [], faults: [], warnings: [] }
  const staying = new Set(steps.map(({ live }) => metadataOf(live, 'uid')))
  const doomed: Removal[] = []
  for (const leftover of leftovers) {
    const { live, entry } = leftover
    if (live === 'unknown') {
      const fault = { where: kubectlName(leftover), what: 'it cannot be read, and so is not deleted' }
      if (course.operation === 'delete')
        sweep.faults.push({ ...fault, hint: 'Check your rights, and that its API is up.' })
      else sweep.warnings.push({ ...fault, hint: 'It stays in the release, and the next run tries again.' })
    } else if (live === 'absent' || staying.has(metadataOf(live, 'uid'))) sweep.gone.push(leftover)
    else {
      const sparing = sparingOf({ ...leftover, live }, course, options)
      if (sparing) sweep.spared.push({ leftover, ...sparing })
      else doomed.push({ ...leftover, live })
      const holder = !entry && !sparing && releaseOf(live)
      if (holder) {
        const what = `it belongs to ${showRelease(holder, leftover.namespace)}, whose next deploy would create it again`
        sweep.warnings.push({
          where: kubectlName(leftover),
          what,
          hint: 'To remove a release: kq delete --release NAME',
        })
      }
    }
  }
  const isDeletion = course.operation === 'delete'
  const tenants = [
    ...(isDeletion ? [] : steps.filter((step) => !step.hook)),
    ...sweep.spared.map(({ leftover }) => leftover),
  ]
  const removals = doomed.filter((removal) => {
    const isHome =
      !isDeletion && removal.groupKind === 'Namespace' && removal.name === course.release?.namespace
    const tenant = isFoundation(removal) ? tenants.find((other) => holds(removal, other)) : undefined
    const needs = isHome ? 'the record of the release' : tenant && kubectlName(tenant)
    if (needs) sweep.spared.push({ leftover: removal, reason: `it holds ${needs}`, letGo: false })
    return !needs
  })
  sweep.faults.push(...massPrune(removals, course, options))
  sweep.batches = inReverseOrder(removals)
  return sweep
}

/** Why an object is not deleted, if it is not. It is asked again, of a fresh reading, at the moment of deletion. */
export function sparingOf(
  removal: Removal,
  { release, made, operation }: Course,
  { prune = true, pruneAll }: RunOptions,
): { reason: string; letGo: boolean } | undefined {
  const { live, entry } = removal
  const holder = releaseOf(live)
  if (entry) {
    if (holder && (holder.tool !== 'kq' || holder.id !== release?.id))
      return { reason: `it now belongs to ${showRelease(holder, release?.namespace)}`, letGo: true }
    if (!(holder ?? entry.unmarked) || (entry.uid && entry.uid !== metadataOf(live, 'uid')))
      return { reason: 'it is not the one that this release made', letGo: true }
  }
  if (annotationOf(live, RESOURCE_POLICY)?.trim().toLowerCase() === 'keep')
    return { reason: `${RESOURCE_POLICY}: keep`, letGo: true }
  if (annotationOf(live, PRUNE) === 'disabled') return { reason: `${PRUNE}: disabled`, letGo: true }
  if (removal.lodger) return { reason: `it holds the release ${removal.lodger}`, letGo: false }
  if (made?.has(keyOf(removal))) return undefined
  if (!prune && operation !== 'delete') return { reason: '--no-prune', letGo: false }
  const lost = pruneAll ? undefined : lostWith(removal)
  return lost ? { reason: `${lost} would go with it; --prune-all deletes it`, letGo: false } : undefined
}

function holds(foundation: Removal, other: Identity & Address): boolean {
  if (foundation.groupKind !== CRD) return other.namespace === foundation.name
  return `${other.endpoint.plural}.${splitGroupKind(other.groupKind).group}` === foundation.name
}

/** A stream that was cut short is valid YAML, and looks like the wish to delete the rest. The history is never cut short. */
function massPrune(removals: Removal[], course: Course, { maxPrune, allowEmpty }: RunOptions): Fault[] {
  const isFromStream = course.operation !== 'rollback' && course.operation !== 'delete'
  if (course.made || (!isFromStream && maxPrune === undefined)) return []
  // What has a new name in every run leaves in every run.
  const lasting = removals.filter(
    ({ live }) => !metadataOf(live, 'generateName') && !annotationOf(live, INSTANTIATE),
  )
  const size = held(course.inventory).length
  // Hooks and filtered jobs are no part of a release, so a stream of nothing else is as good as empty.
  const isEmpty = !allowEmpty && course.manifests.every(({ hook }) => hook)
  if (lasting.length <= (maxPrune ?? (isEmpty ? 0 : Math.max(FEW, size / 3)))) return []
  const some = listedSome(lasting.map(kubectlName))
  return [
    {
      what: `this would prune ${lasting.length} of the release's ${counted(Math.max(size, lasting.length), 'object')}: ${some}`,
      hint: `Was the stream cut short? If it is whole, pass --max-prune ${lasting.length}. To keep them, pass --no-prune.`,
    },
  ]
}

/** The order of installing, backwards, as far as the live objects tell it. */
function inReverseOrder(removals: Removal[]): Removal[][] {
  const byKey = new Map(removals.map((removal) => [keyOf(removal), removal]))
  const depths = new Map<Removal, number>()
  const depthOf = (removal: Removal): number =>
    remember(depths, removal, () => {
      // Someone may have edited a cycle in.
      depths.set(removal, 0)
      const needed = (annotationOf(removal.live, DEPENDS_ON)?.split(',') ?? []).flatMap((text) => {
        const other = parseDependency(text)
        return (
          (other &&
            (byKey.get(keyOf(other)) ?? byKey.get(keyOf({ ...other, namespace: removal.namespace })))) ??
          []
        )
      })
      return Math.max(0, ...needed.map((other) => depthOf(other) + 1))
    })
  const placeOf = (removal: Removal): number[] =>
    isFoundation(removal)
      ? [0, removal.groupKind === CRD ? 1 : 0, 0, 0]
      : [
          1,
          Number(annotationOf(removal.live, SYNC_WAVE)) || 0,
          depthOf(removal),
          installPlace(removal.groupKind).tier,
        ]
  const batches = [...groupBy(removals, (removal) => placeOf(removal).join()).values()]
  const compare = (a: number[], b: number[]): number =>
    a.map((one, at) => (b[at] ?? 0) - one).find(Boolean) ?? 0
  return batches.sort(([a], [b]) => compare(placeOf(a), placeOf(b)))
}

/** What would be lost with an object, which `--recreate` and a prune therefore do not delete. */
export function lostWith(step: Pick<Step, 'groupKind' | 'live'>): string | undefined {
  if (isFoundation(step)) return 'everything in it'
  if (step.groupKind === 'PersistentVolumeClaim' || step.groupKind === 'PersistentVolume') return 'its data'
  const retention = getIn(step.live, ['spec', 'persistentVolumeClaimRetentionPolicy'])
  return textIn(retention, 'whenDeleted') === 'Delete' ? 'its claims' : undefined
}
