// The planner. It is pure: the stream, the live objects and the inventory go in, and the steps come out.
import type { Fault } from '../../base/errors.ts'
import { listed } from '../../base/words.ts'
import { POD_OWNERS } from '../../kube/live/pod-problems.ts'
import { APPLY, RELEASE } from '../../kube/object/annotations.ts'
import { configData } from '../../kube/object/config-data.ts'
import { keyOf } from '../../kube/object/identity.ts'
import { metadataOf, withAnnotation } from '../../kube/object/metadata.ts'
import { autoscaledBy } from '../../kube/references/autoscalers.ts'
import { getIn, mapIn, setIn, type ValueMap } from '../../yaml/value/values.ts'
import { isFoundation, orderOf } from '../manifests/order.ts'
import { hooksFor, runsToEnd } from '../model/hooks.ts'
import type { Live, PlacedManifest, Plan, PruneCandidate, Step } from '../model/plan.ts'
import type { Desired } from '../model/request.ts'
import type { Settings } from '../model/settings.ts'
import { releaseOf, showRelease } from './ownership.ts'
import { planPrune } from './prune.ts'
import { withRestart } from './restart.ts'

export interface Observed {
  live: ReadonlyMap<PlacedManifest, Live>
  autoscalers: readonly ValueMap[]
  candidates: readonly PruneCandidate[]
}

export function plan(
  manifests: readonly PlacedManifest[],
  observed: Observed,
  desired: Desired,
  settings: Settings,
): Plan {
  const autoscaled = new Set(
    [...observed.autoscalers, ...manifests.map(({ body }) => body)].flatMap(autoscaledBy).map(keyOf),
  )
  const plain = manifests.map((placed) =>
    owned(stepOf(placed, observed.live.get(placed) ?? 'absent', autoscaled), desired, settings),
  )
  const stamped = desired.preset?.annotate(plain, desired.started) ?? plain
  const all = stamped.map((step) => withRestart(step, desired, settings))
  const order = orderOf(all)
  const ordinary = all.filter((step) => !step.hook)
  const operation =
    desired.operation ?? (desired.release ? firstOperationOf(ordinary) : operationOf(ordinary))
  const [preHooks = [], postHooks = []] =
    operation === 'jobs'
      ? [all.filter((step) => step.hook)]
      : [`pre-${operation}`, `post-${operation}`].map((event) =>
          hooksFor(all, event).map((step) => ({ ...step, event })),
        )
  const steps = [...order.foundations, ...preHooks, ...order.waves.flat(2), ...postHooks]
  const writing = steps.filter((step) => step.action !== 'keep')
  const prune = planPrune(observed.candidates, all, desired, settings)
  return {
    ...order,
    operation,
    preHooks,
    postHooks,
    idleHooks: all.filter(
      ({ hook }) =>
        operation !== 'jobs' && hook && !hook.events.some((event) => event.endsWith(`-${operation}`)),
    ),
    steps,
    prune,
    faults: [...writing.flatMap((step) => obstacles(step, desired, settings)), ...prune.faults],
    warnings: [...(operation === 'rollback' ? [] : writing.flatMap(changedSecrets)), ...prune.warnings],
  }
}

/** A release without a history is an upgrade if it takes over something that is running, not some stray config. */
function firstOperationOf(ordinary: Step[]): 'install' | 'upgrade' {
  const isInstalled = ({ live, groupKind }: Step): boolean =>
    typeof live === 'object' && (POD_OWNERS.has(groupKind) || releaseOf(live) !== undefined)
  return ordinary.some((step) => !isFoundation(step) && isInstalled(step)) ? 'upgrade' : 'install'
}

/** Namespaces and definitions do not count, since an install that failed in its first hook leaves them behind. */
function operationOf(ordinary: Step[]): 'install' | 'upgrade' {
  const telling = ordinary.filter((step) => !isFoundation(step))
  return (telling.length > 0 ? telling : ordinary).some((step) => typeof step.live === 'object')
    ? 'upgrade'
    : 'install'
}

function stepOf(placed: PlacedManifest, live: Live, autoscaled: Set<string>): Step {
  if (typeof live === 'string') return { ...placed, live, action: 'apply' }
  if (placed.once) return { ...placed, live, action: 'keep' }
  // Leaving the count out would not do: if kq is its only owner, it would fall to 1.
  const replicas = autoscaled.has(keyOf(placed)) ? getIn(live, ['spec', 'replicas']) : undefined
  const body =
    replicas === undefined ? placed.body : mapIn(setIn(placed.body, ['spec', 'replicas'], replicas))
  return { ...placed, body, live, action: isReplaced(placed) ? 'replace' : 'apply' }
}

/** Marks an object as the release's. Hooks are held apart, as Helm holds them. */
function owned(step: Step, { release }: Desired, { adopt }: Settings): Step {
  if (step.hook || step.incidental) return step
  const holder = releaseOf(step.live)
  const isTaken =
    step.action === 'keep' &&
    adopt &&
    holder &&
    (holder.tool === 'Helm' ? release : holder.id !== release?.id)
  const body = release ? withAnnotation(step.body, RELEASE, release.id) : step.body
  return { ...step, body, ...(isTaken && { action: 'claim' }) }
}

/** Whether what exists of a hook is deleted first. A Job or Pod runs only once, so it is, whatever its policy. */
export function isReplaced(placed: PlacedManifest): boolean {
  const { hook, groupKind } = placed
  if (!hook || isFoundation(placed)) return false
  return runsToEnd(groupKind) || hook.deletePolicies.includes('before-hook-creation')
}

function obstacles(
  { live, action, resource, namespace }: Step,
  { release }: Desired,
  { adopt }: Settings,
): Fault[] {
  if (typeof live === 'string') return []
  if (metadataOf(live, 'deletionTimestamp') && action === 'apply') {
    return [
      {
        ...resource.at(),
        what: 'it is being deleted',
        hint: 'Apply it when it has gone. A finalizer may be holding it.',
      },
    ]
  }
  const holder = releaseOf(live)
  if (adopt || !holder || (holder.tool === 'kq' && holder.id === release?.id)) return []
  const hint =
    holder.tool === 'Helm'
      ? 'To take it over, pass --adopt. `helm uninstall` would still delete it afterwards.'
      : 'To take it over, pass --adopt. To deploy that release, name it with --release and -n.'
  const what = `it belongs to ${showRelease(holder, holder.tool === 'Helm' ? namespace : release?.namespace)}`
  return [{ ...resource.at(), what, hint }]
}

function changedSecrets({ groupKind, live, body, resource }: Step): Fault[] {
  if (groupKind !== 'Secret' || typeof live === 'string') return []
  const before = configData(groupKind, live)
  const keys = [...configData(groupKind, body)].filter(
    ([key, bytes]) => before.get(key)?.equals(bytes) === false,
  )
  if (keys.length === 0) return []
  return [
    {
      ...resource.at(),
      what: `this changes the value of ${listed(keys.map(([key]) => key))}`,
      hint: `If the chart makes a new random value on every render, annotate the Secret ${APPLY}: once.`,
    },
  ]
}
