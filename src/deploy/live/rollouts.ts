// What can go wrong between a write to a workload and the end of its rollout, which its status does not say.
import { fieldsOf, pathOf } from '../../kube/apply/field-tree.ts'
import { holding } from '../../kube/live/conditions.ts'
import { problemsOf } from '../../kube/live/pod-problems.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import { builtInSchema } from '../../kube/schema/schema.ts'
import {
  equal,
  getIn,
  listIn,
  mapIn,
  numberIn,
  setIn,
  textIn,
  type Value,
  type ValueMap,
} from '../../yaml/value/values.ts'

const TEMPLATE = ['spec', 'template']
const ROLLING = ['Deployment.apps', 'StatefulSet.apps', 'DaemonSet.apps']

/** A Deployment keeps the missed deadline of the revision before into the first status of the next. */
export function withoutOldDeadline(now: ValueMap, written: ValueMap): ValueMap {
  const missed = (object: ValueMap): Value | undefined =>
    listIn(object, 'status', 'conditions').find((one) => textIn(one, 'reason') === 'ProgressDeadlineExceeded')
  const [old, isNewSpec] = [
    missed(written),
    numberIn(written, 'status', 'observedGeneration') !== numberIn(written, 'metadata', 'generation'),
  ]
  if (!old || !isNewSpec || !equal(missed(now), old)) return now
  return mapIn(
    setIn(
      now,
      ['status', 'conditions'],
      listIn(now, 'status', 'conditions').filter((one) => !equal(one, old)),
    ),
  )
}

/** Whether the pod template has lost what a write gave it. What someone only added, such as a restart's date, does not count. */
export function isUndone(
  groupKind: string,
  states: { before: Value; applied: ValueMap; written: ValueMap; now: ValueMap },
): boolean {
  const { before, applied, written, now } = states
  const schema = builtInSchema(textIn(now, 'apiVersion') ?? '', textIn(now, 'kind') ?? '')
  if (!schema || !ROLLING.includes(groupKind) || equal(getIn(now, TEMPLATE), getIn(written, TEMPLATE)))
    return false
  if (equal(getIn(now, TEMPLATE), getIn(before, TEMPLATE))) return true
  const [was, is] = [fieldsOf(written, schema), fieldsOf(now, schema)]
  return [...fieldsOf(applied, schema)].some(
    ([path, { isLeaf }]) =>
      isLeaf && path.startsWith(pathOf(TEMPLATE)) && !equal(was.get(path)?.value, is.get(path)?.value),
  )
}

/**
 * A StatefulSet waits for a broken pod to become ready before it replaces it, even with the fix. These are such pods, of
 * earlier revisions. `isDue` says that the set means to replace that one.
 */
export function abandonedPods(set: ValueMap, pods: readonly ValueMap[]): { pod: ValueMap; isDue: boolean }[] {
  if (numberIn(set, 'status', 'observedGeneration') !== numberIn(set, 'metadata', 'generation')) return []
  const strategy = mapIn(set, 'spec', 'updateStrategy')
  const first =
    (numberIn(set, 'spec', 'ordinals', 'start') ?? 0) +
    (numberIn(strategy, 'rollingUpdate', 'partition') ?? 0)
  return pods.flatMap((pod) => {
    const isOld =
      textIn(pod, 'metadata', 'labels', 'controller-revision-hash') !==
      textIn(set, 'status', 'updateRevision')
    if (!isOld || metadataOf(pod, 'deletionTimestamp') || holding(pod, 'Ready')) return []
    const isBroken = problemsOf(pod).some(
      ({ type, reason }) => type === 'image' || reason.includes('CrashLoopBackOff'),
    )
    const ordinal = Number(metadataOf(pod, 'name').split('-').at(-1))
    return { pod, isDue: isBroken && strategy['type'] !== 'OnDelete' && ordinal >= first }
  })
}
