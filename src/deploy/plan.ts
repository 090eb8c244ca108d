// The planner. It is pure: the stream and the live objects go in, and the steps come out.
import type { Fault } from '../base/errors.ts'
import { listed } from '../base/words.ts'
import { APPLY } from '../kube/annotations.ts'
import { autoscaledBy } from '../kube/autoscalers.ts'
import { configData } from '../kube/config-data.ts'
import { keyOf } from '../kube/identity.ts'
import { metadataOf } from '../kube/metadata.ts'
import { getIn, mapIn, setIn, type ValueMap } from '../yaml/values.ts'
import { hooksFor, runsToEnd } from './hooks.ts'
import type { Live } from './live.ts'
import type { ApplyOptions } from './options.ts'
import { isFoundation, orderOf, type Order } from './order.ts'
import { helmReleaseOf } from './ownership.ts'
import type { Target } from './target.ts'

export interface Step extends Target {
  live: Live
  /** `keep` leaves what exists alone. `replace`, for a hook, deletes what is left of its last run first. */
  action: 'apply' | 'keep' | 'replace'
  /** The event that a hook runs for. */
  event?: string
}

export interface Plan extends Order<Step> {
  preHooks: Step[]
  postHooks: Step[]
  /** The hooks of other events. */
  idleHooks: Target[]
  /** All that will be done, in order. */
  steps: Step[]
  /** Reasons not to start. */
  faults: Fault[]
  warnings: Fault[]
}

export interface Observed {
  live: ReadonlyMap<Target, Live>
  autoscalers: readonly ValueMap[]
}

export function plan(
  targets: readonly Target[],
  observed: Observed,
  options: Pick<ApplyOptions, 'adopt'>,
): Plan {
  const autoscaled = new Set(
    [...observed.autoscalers, ...targets.map(({ body }) => body)].flatMap(autoscaledBy).map(keyOf),
  )
  const all = targets.map((target) => stepOf(target, observed.live.get(target) ?? 'absent', autoscaled))
  const order = orderOf(all)
  const operation = operationOf(all.filter((step) => !step.hook))
  const [preHooks = [], postHooks = []] = [`pre-${operation}`, `post-${operation}`].map((event) =>
    hooksFor(all, event).map((step) => ({ ...step, event })),
  )
  const steps = [...order.foundations, ...preHooks, ...order.waves.flat(2), ...postHooks]
  const writing = steps.filter((step) => step.action !== 'keep')
  return {
    ...order,
    preHooks,
    postHooks,
    idleHooks: all.filter(
      ({ hook }) => hook && !hook.events.some((event) => event.endsWith(`-${operation}`)),
    ),
    steps,
    faults: writing.flatMap((step) => obstacles(step, options)),
    warnings: writing.flatMap(changedSecrets),
  }
}

/** Namespaces and definitions do not count, since an install that failed in its first hook leaves them behind. */
function operationOf(ordinary: Step[]): 'install' | 'upgrade' {
  const telling = ordinary.filter((step) => !isFoundation(step))
  return (telling.length > 0 ? telling : ordinary).some((step) => typeof step.live === 'object')
    ? 'upgrade'
    : 'install'
}

function stepOf(target: Target, live: Live, autoscaled: Set<string>): Step {
  if (typeof live === 'string') return { ...target, live, action: 'apply' }
  if (target.once) return { ...target, live, action: 'keep' }
  // Leaving the count out would not do: if kq is its only owner, it would fall to 1.
  const replicas = autoscaled.has(keyOf(target)) ? getIn(live, ['spec', 'replicas']) : undefined
  const body =
    replicas === undefined ? target.body : mapIn(setIn(target.body, ['spec', 'replicas'], replicas))
  return { ...target, body, live, action: isReplaced(target) ? 'replace' : 'apply' }
}

/** Whether what exists of a hook is deleted first. A Job or Pod runs only once, so it is, whatever its policy. */
export function isReplaced(target: Target): boolean {
  const { hook, groupKind } = target
  if (!hook || isFoundation(target)) return false
  return runsToEnd(groupKind) || hook.deletePolicies.includes('before-hook-creation')
}

function obstacles({ live, action, resource }: Step, { adopt }: Pick<ApplyOptions, 'adopt'>): Fault[] {
  if (typeof live === 'string') return []
  if (metadataOf(live, 'deletionTimestamp') && action === 'apply') {
    return [
      {
        where: resource.where(),
        what: 'it is being deleted',
        hint: 'Apply it when it has gone. A finalizer may be holding it.',
      },
    ]
  }
  const release = adopt ? undefined : helmReleaseOf(live)
  const hint = 'To take it over, pass --adopt. `helm uninstall` would still delete it afterwards.'
  return release ? [{ where: resource.where(), what: `it belongs to the Helm release ${release}`, hint }] : []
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
      where: resource.where(),
      what: `this changes the value of ${listed(keys.map(([key]) => key))}`,
      hint: `If the chart makes a new random value on every render, annotate the Secret ${APPLY}: once.`,
    },
  ]
}
