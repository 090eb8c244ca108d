// The half of the planner that decides what is deleted, and in which order.
import { groupBy, remember } from '../../base/collections.ts'
import type { Fault } from '../../base/errors.ts'
import { counted, listedSome } from '../../base/words.ts'
import type { Address } from '../../cluster/objects.ts'
import { installPlace } from '../../kube/kinds/install-order.ts'
import { ARGO_HOOK, DEPENDS_ON, INSTANTIATE, SYNC_WAVE } from '../../kube/object/annotations.ts'
import {
  atObject,
  CRD,
  type Identity,
  keyOf,
  kubectlName,
  splitGroupKind,
} from '../../kube/object/identity.ts'
import { argoSkipOf, keepMarkOf } from '../../kube/object/keep-marks.ts'
import { annotationOf, metadataOf } from '../../kube/object/metadata.ts'
import { parseDependency } from '../../kube/references/depends-on.ts'
import { getIn, textIn } from '../../yaml/value/values.ts'
import { isFoundation } from '../manifests/order.ts'
import type { Deletion, Manifest, PruneCandidate, PrunePlan, Step } from '../model/plan.ts'
import type { Desired } from '../model/request.ts'
import type { Settings } from '../model/settings.ts'
import { releaseOf, showRelease } from './ownership.ts'

/** So many may always be pruned, however small the release. */
const FEW = 3

export function planPrune(
  candidates: readonly PruneCandidate[],
  steps: readonly Step[],
  desired: Desired,
  settings: Settings,
): PrunePlan {
  const prunePlan: PrunePlan = { batches: [], spared: [], gone: [], obstacles: [], faults: [], warnings: [] }
  const staying = new Set(steps.map(({ live }) => metadataOf(live, 'uid')))
  const doomed: Deletion[] = []
  for (const candidate of candidates) {
    const { live, entry } = candidate
    if (live === 'unknown' || live === 'forbidden') leaveUnread(candidate, desired, settings, prunePlan)
    else if (live === 'absent' || staying.has(metadataOf(live, 'uid'))) prunePlan.gone.push(candidate)
    else {
      const sparing = whySpared({ ...candidate, live }, desired, settings)
      if (sparing) prunePlan.spared.push({ candidate, ...sparing })
      else doomed.push({ ...candidate, live })
      const holder = !entry && !sparing && releaseOf(live)
      if (holder) {
        const what = `it belongs to ${showRelease(holder, candidate.namespace)}, whose next deploy would create it again`
        prunePlan.warnings.push({
          ...atObject(candidate),
          what,
          hint: 'To remove a release: kq delete --release NAME',
        })
      }
    }
  }
  const isDeletion = desired.operation === 'delete'
  const tenants = [
    ...(isDeletion ? [] : steps.filter((step) => !step.hook)),
    ...prunePlan.spared.map(({ candidate }) => candidate),
  ]
  const deletions = doomed.filter((deletion) => {
    const isReleaseNamespace =
      !isDeletion && deletion.groupKind === 'Namespace' && deletion.name === desired.release?.namespace
    const tenant = isFoundation(deletion) ? tenants.find((other) => holds(deletion, other)) : undefined
    const needs = isReleaseNamespace ? 'the record of the release' : tenant && kubectlName(tenant)
    if (needs) prunePlan.spared.push({ candidate: deletion, reason: `it holds ${needs}`, letGo: false })
    return !needs
  })
  const held = new Set(desired.inventory.filter(({ left }) => !left).map(keyOf))
  const existing = [...steps, ...candidates].filter((one) => one.live !== 'absent' && held.has(keyOf(one)))
  prunePlan.faults.push(
    ...(fromEmptySource(deletions, settings) ??
      massPrune(deletions, new Set(existing.map(keyOf)).size, desired, settings)),
  )
  prunePlan.batches = inReverseOrder(deletions)
  return prunePlan
}

/** It stays on record. A run whose very purpose is to remove it does not pass for a success. */
function leaveUnread(
  candidate: PruneCandidate,
  { operation, made }: Desired,
  { purge }: Settings,
  { obstacles, warnings }: PrunePlan,
): void {
  const mayHaveGone = candidate.live === 'forbidden' && !candidate.served
  const what = mayHaveGone
    ? 'its kind is not served, and this account may not look whether its CRD has gone'
    : 'it cannot be read, and so is not deleted'
  const fault = { ...atObject(candidate), what }
  const isNeeded =
    operation === 'delete' ||
    (operation === 'rollback' && (candidate.live === 'unknown' || made?.has(keyOf(candidate))))
  if (isNeeded && (purge || !mayHaveGone))
    obstacles.push({
      subject: candidate,
      faults: [{ ...fault, hint: 'Check your rights, and that its API is up.' }],
    })
  else warnings.push({ ...fault, hint: 'It stays in the release, and the next run tries again.' })
}

/** Why an object is not deleted, if it is not. It is asked again, of a fresh reading, at the moment of deletion. */
export function whySpared(
  deletion: Deletion,
  { release, made, operation, manifests }: Desired,
  { prune, pruneAll }: Settings,
): { reason: string; letGo: boolean } | undefined {
  const { live, entry } = deletion
  const holder = releaseOf(live)
  if (entry) {
    if (holder && (holder.tool !== 'kq' || holder.id !== release?.id))
      return {
        reason: `it ${deletion.groupKind === CRD ? '' : 'now '}belongs to ${showRelease(holder, release?.namespace)}`,
        letGo: true,
      }
    if (!(holder ?? entry.unmarked) || (entry.uid && entry.uid !== metadataOf(live, 'uid')))
      return { reason: 'it is not the one that this release made', letGo: true }
  }
  const isIt = ({ groupKind, name, namespace }: Manifest): boolean =>
    groupKind === deletion.groupKind &&
    name === deletion.name &&
    [undefined, namespace ?? release?.namespace].includes(deletion.namespace)
  const skipped =
    argoSkipOf(annotationOf(live, ARGO_HOOK)) ?? manifests.find((one) => one.skipped && isIt(one))?.skipped
  const mark = keepMarkOf(live, operation === 'delete') ?? (skipped && `${ARGO_HOOK}: ${skipped}`)
  if (mark) return { reason: mark, letGo: true }
  if (deletion.neededBy) return { reason: deletion.neededBy, letGo: false }
  if (made?.has(keyOf(deletion))) return undefined
  if (!prune && operation !== 'delete') return { reason: '--no-prune', letGo: false }
  const lost = pruneAll ? undefined : lostWith(deletion)
  return lost ? { reason: `${lost} would go with it; --prune-all deletes it`, letGo: false } : undefined
}

function holds(foundation: Deletion, other: Identity & Address): boolean {
  if (foundation.groupKind !== CRD) return other.namespace === foundation.name
  return `${other.endpoint.plural}.${splitGroupKind(other.groupKind).group}` === foundation.name
}

/** A stage that fails writes nothing, which beside another source looks like the wish to delete its objects. */
function fromEmptySource(deletions: Deletion[], { emptySource }: Settings): Fault[] | undefined {
  if (emptySource === undefined || deletions.length === 0) return undefined
  return [
    {
      where: emptySource,
      what: `it holds no objects, and this would prune ${listedSome(deletions.map(kubectlName))}`,
      hint: 'The command that writes it probably failed. If it is meant to be empty, pass --allow-empty.',
    },
  ]
}

/** A stream that was cut short is valid YAML, and looks like the wish to delete the rest. The history is never cut short. */
function massPrune(
  deletions: Deletion[],
  size: number,
  desired: Desired,
  { maxPrune, allowEmpty }: Settings,
): Fault[] {
  const isFromStream = desired.operation !== 'rollback' && desired.operation !== 'delete'
  if (desired.made || (!isFromStream && maxPrune === undefined)) return []
  // What has a new name in every run leaves in every run.
  const lasting = deletions.filter(
    ({ live }) => !metadataOf(live, 'generateName') && !annotationOf(live, INSTANTIATE),
  )
  // Hooks and filtered jobs are no part of a release, so a stream of nothing else is as good as empty.
  const isEmpty = !allowEmpty && desired.manifests.every(({ hook, skipped }) => hook ?? skipped)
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
function inReverseOrder(deletions: Deletion[]): Deletion[][] {
  const byKey = new Map(deletions.map((deletion) => [keyOf(deletion), deletion]))
  const depths = new Map<Deletion, number>()
  const depthOf = (deletion: Deletion): number =>
    remember(depths, deletion, () => {
      // Someone may have edited a cycle in.
      depths.set(deletion, 0)
      const needed = (annotationOf(deletion.live, DEPENDS_ON)?.split(',') ?? []).flatMap((text) => {
        const other = parseDependency(text)
        return (
          (other &&
            (byKey.get(keyOf(other)) ?? byKey.get(keyOf({ ...other, namespace: deletion.namespace })))) ??
          []
        )
      })
      return Math.max(0, ...needed.map((other) => depthOf(other) + 1))
    })
  const placeOf = (deletion: Deletion): number[] =>
    isFoundation(deletion)
      ? [0, deletion.groupKind === CRD ? 1 : 0, 0, 0]
      : [
          1,
          Number(annotationOf(deletion.live, SYNC_WAVE)) || 0,
          depthOf(deletion),
          installPlace(deletion.groupKind).tier,
        ]
  const batches = [...groupBy(deletions, (deletion) => placeOf(deletion).join()).values()]
  const compare = (a: number[], b: number[]): number =>
    a.map((one, at) => (b[at] ?? 0) - one).find(Boolean) ?? 0
  return batches.sort(([a], [b]) => compare(placeOf(a), placeOf(b)))
}

/** What would be lost with an object, which `--recreate` and a prune therefore do not delete. */
export function lostWith(step: Pick<Step, 'groupKind' | 'live'>): string | undefined {
  if (isFoundation(step)) return 'everything in it'
  if (step.groupKind === 'PersistentVolumeClaim' || step.groupKind === 'PersistentVolume') return 'its data'
  const retention = getIn(step.live, ['spec', 'persistentVolumeClaimRetentionPolicy'])
  return textIn(retention, 'whenDeleted') === 'Delete' ? 'its PVCs' : undefined
}
