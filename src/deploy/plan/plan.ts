// The planner. It is pure: the stream, the live objects and the inventory go in, and the steps come out.
import type { Fault } from '../../base/errors.ts'
import { counted, listed } from '../../base/words.ts'
import { POD_OWNERS } from '../../kube/live/pod-problems.ts'
import { APPLY, RELEASE } from '../../kube/object/annotations.ts'
import { configData } from '../../kube/object/config-data.ts'
import { CRD, groupOf, keyOf, versionOf } from '../../kube/object/identity.ts'
import { withAnnotation } from '../../kube/object/metadata.ts'
import { autoscaledBy } from '../../kube/references/autoscalers.ts'
import { servedVersions } from '../../kube/schema/crd-changes.ts'
import { getIn, mapIn, setIn, type ValueMap } from '../../yaml/value/values.ts'
import { isFoundation, orderOf } from '../manifests/order.ts'
import { hooksFor } from '../model/hooks.ts'
import type { Deletion, Live, Obstacle, PlacedManifest, Plan, PruneCandidate, Step } from '../model/plan.ts'
import type { Desired } from '../model/request.ts'
import type { Settings } from '../model/settings.ts'
import { judged, obstaclesOf } from './judge.ts'
import { asItWasLive, withoutOthersFields } from './live-states.ts'
import { releaseOf } from './ownership.ts'
import { planPrune } from './prune.ts'
import { withRestart } from './restart.ts'

export interface Observed {
  live: ReadonlyMap<PlacedManifest, Live>
  autoscalers: readonly ValueMap[]
  candidates: readonly PruneCandidate[]
  /** Objects of the stream that there can be no step for. */
  obstacles?: readonly Obstacle[]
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
  const plain = manifests.flatMap((placed) => {
    const live = observed.live.get(placed)
    if (!live || (placed.handsBackTo && live === 'absent' && !desired.revives)) return []
    const step = judged(marked(placed, desired), live, desired, settings)
    return withLiveReplicas(asItWasLive(withoutOthersFields(step), desired), autoscaled)
  })
  const given = plain.filter(({ handsBackTo }) => !handsBackTo)
  const stamped = desired.preset?.annotate(given, desired.started) ?? given
  const all = [
    ...stamped.map((step) => withRestart(step, desired, settings)),
    ...plain.filter(({ handsBackTo }) => handsBackTo),
  ]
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
  const prune = planPrune(
    observed.candidates.map((one) => inLastingVersion(one, writing)),
    all,
    desired,
    settings,
  )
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
    obstacles: [
      ...(observed.obstacles ?? []),
      ...writing.map((subject) => ({ subject, faults: obstaclesOf(subject, desired, settings) })),
      ...prune.obstacles,
    ].filter(({ faults }) => faults.length > 0),
    faults: prune.faults,
    notes: [...steps.flatMap(keysNotAdded), ...prune.batches.flat().flatMap(takenAlong)],
    warnings: [
      ...(operation === 'rollback'
        ? writing.flatMap((step) => unknownOnce(step, desired))
        : writing.flatMap(changedSecrets)),
      ...prune.warnings,
    ],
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

/** Marks an object as the release's. Hooks are held apart, as Helm holds them. */
function marked(placed: PlacedManifest, { release }: Desired): PlacedManifest {
  if (placed.hook || placed.incidental || !release) return placed
  return { ...placed, body: withAnnotation(placed.body, RELEASE, release.id) }
}

/** Leaving the count out would not do: if kq is its only owner, it would fall to 1. */
function withLiveReplicas(step: Step, autoscaled: Set<string>): Step {
  const replicas = autoscaled.has(keyOf(step)) ? getIn(step.live, ['spec', 'replicas']) : undefined
  return replicas === undefined
    ? step
    : { ...step, body: mapIn(setIn(step.body, ['spec', 'replicas'], replicas)) }
}

/** A deletion comes after the CRDs are written, and in a version that has gone it would find nothing. */
function inLastingVersion(candidate: PruneCandidate, writing: Step[]): PruneCandidate {
  const { endpoint } = candidate
  const group = groupOf(endpoint.apiVersion)
  const crd = writing.find(
    (step) =>
      step.groupKind === CRD && step.action === 'apply' && step.name === `${endpoint.plural}.${group}`,
  )
  const versions = crd ? servedVersions(crd.body) : []
  if (!versions[0] || versions.includes(versionOf(endpoint.apiVersion))) return candidate
  return { ...candidate, endpoint: { ...endpoint, apiVersion: `${group}/${versions[0]}` } }
}

function keysNotAdded({ once, groupKind, live, body, resource }: Step): string[] {
  if (!once || typeof live === 'string') return []
  const has = configData(groupKind, live)
  const keys = [...configData(groupKind, body).keys()].filter((key) => !has.has(key))
  return keys.length > 0
    ? [`${resource.label} is applied only once, so it does not get ${listed(keys)}; add that by hand`]
    : []
}

function takenAlong({ takesAlong, name }: Deletion): string[] {
  return takesAlong ? [`${counted(takesAlong, 'object')} of the CRD ${name} will go with it`] : []
}

/** Only a record from before live states were stored has none. */
function unknownOnce(step: Step, desired: Desired): Fault[] {
  if (!step.once || step.live !== 'absent' || !desired.wasLive || asItWasLive(step, desired) !== step)
    return []
  const what = 'it comes back as it was rendered, since the history does not have it as it was live'
  return [
    {
      ...step.resource.at(),
      what,
      hint: 'If the chart makes random values, set those that the data needs by hand.',
    },
  ]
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
