// What to do with one object, given its live state. The planner asks, and a write asks again if that state has changed.
import type { Fault } from '../../base/errors.ts'
import { listedSome } from '../../base/words.ts'
import { HOOK, RELEASE } from '../../kube/object/annotations.ts'
import { CRD } from '../../kube/object/identity.ts'
import { annotationOf, metadataOf, withAnnotation } from '../../kube/object/metadata.ts'
import { lackingIn, versionsAtRisk } from '../../kube/schema/crd-changes.ts'
import { mapIn, removeAll, type ValueMap } from '../../yaml/value/values.ts'
import { isFoundation } from '../manifests/order.ts'
import { KEPT_ONCE } from '../model/events.ts'
import { runsToEnd } from '../model/hooks.ts'
import type { Live, PlacedManifest, Step } from '../model/plan.ts'
import type { Desired } from '../model/request.ts'
import type { Settings } from '../model/settings.ts'
import { isHeldBy, releaseOf, showRelease } from './ownership.ts'
import { lostWith } from './prune.ts'

type Flags = Pick<Settings, 'adopt' | 'forceCrds'>

export function judged(placed: PlacedManifest, live: Live, desired: Desired, flags: Flags): Step {
  const step: Step = { ...placed, live, action: 'apply', reason: undefined }
  if (typeof live === 'string') return step
  const { release } = desired
  const holder = releaseOf(live)
  if (step.handsBackTo && !isHeldBy(live, release))
    return { ...step, action: 'keep', reason: 'the release does not hold it' }
  const reason = step.once ? KEPT_ONCE : whyCrdIsLeft(step, live, desired, flags)
  if (!reason) return step.hook ? asHook(step, live, desired, flags) : step
  const isTaken = flags.adopt && holder && (holder.tool === 'Helm' ? release : holder.id !== release?.id)
  return { ...step, reason, action: step.handsBackTo || (isTaken && !step.hook) ? 'claim' : 'keep' }
}

function whyCrdIsLeft(
  { groupKind, body }: Step,
  live: ValueMap,
  { operation, release }: Desired,
  { adopt }: Flags,
): string | undefined {
  if (groupKind !== CRD || metadataOf(live, 'deletionTimestamp')) return undefined
  const holder = releaseOf(live)
  if (holder && !adopt && !isHeldBy(live, release) && lackingIn(live, body).length === 0)
    return `shared with ${showRelease(holder, release?.namespace)}`
  const lost = operation === 'rollback' ? lackingIn(body, live) : []
  return lost.length > 0 ? `left as it is, since going back would drop ${listedSome(lost)}` : undefined
}

/** What holds data, and was not made as a hook, is written as the ordinary object that it is. So it stays one. */
function asHook(step: Step, live: ValueMap, { release }: Desired, { adopt }: Flags): Step {
  if (!lostWith(step) || annotationOf(live, HOOK))
    return isReplaced(step) ? { ...step, action: 'replace' } : step
  if (adopt && releaseOf(live) && !isHeldBy(live, release))
    return { ...step, action: 'keep', reason: 'a hook does not take over what holds data' }
  const marks = Object.keys(mapIn(step.body, 'metadata', 'annotations')).filter((key) => key.startsWith(HOOK))
  const body = mapIn(
    removeAll(
      step.body,
      marks.map((key) => ['metadata', 'annotations', key]),
    ),
  )
  return {
    ...step,
    body: release && isHeldBy(live, release) ? withAnnotation(body, RELEASE, release.id) : body,
  }
}

/** Whether what exists of a hook is deleted first. A Job or Pod runs only once, so it is, whatever its policy. */
function isReplaced(placed: PlacedManifest): boolean {
  const { hook, groupKind } = placed
  if (!hook || isFoundation(placed)) return false
  return runsToEnd(groupKind) || hook.deletePolicies.includes('before-hook-creation')
}

/** Why a step may not be taken. */
export function obstaclesOf(
  { live, action, resource, namespace, groupKind, body }: Step,
  { release }: Desired,
  { adopt }: Flags,
): Fault[] {
  if (typeof live === 'string' || action === 'keep') return []
  if (metadataOf(live, 'deletionTimestamp') && action === 'apply')
    return [
      {
        ...resource.at(),
        what: 'it is being deleted',
        hint: 'Apply it when it has gone. A finalizer may be holding it.',
      },
    ]
  const holder = releaseOf(live)
  if (adopt || !holder || isHeldBy(live, release)) return []
  const hint =
    holder.tool === 'Helm'
      ? 'To take it over, pass --adopt. `helm uninstall` would still delete it afterwards.'
      : 'To take it over, pass --adopt. To deploy that release, name it with --release and -n.'
  const lacks = groupKind === CRD ? `, whose copy lacks ${listedSome(lackingIn(live, body))}` : ''
  const what = `it belongs to ${showRelease(holder, holder.tool === 'Helm' ? namespace : release?.namespace)}${lacks}`
  return [{ ...resource.at(), what, hint }]
}

/** The versions in which to look for objects that a step of a CRD may cost a field or a version. */
export function crdVersionsAtRisk({ groupKind, live, body, action }: Step, { forceCrds }: Flags): string[] {
  return groupKind === CRD && action === 'apply' && typeof live === 'object' && !forceCrds
    ? versionsAtRisk(live, body)
    : []
}
