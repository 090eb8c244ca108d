// A workload's own status says only that it is progressing. Its pods say why it is not.
import { equal, getIn, listIn, numberIn, removeIn, textIn, type Value } from '../../yaml/value/values.ts'
import { conditionOf } from './conditions.ts'

export interface PodProblem {
  type: 'image' | 'restarts' | 'exit' | 'other'
  pod: string
  container?: string
  reason: string
  restarts: number
}

const PULL_FAILURES = new Set(['ErrImagePull', 'ImagePullBackOff', 'InvalidImageName', 'ErrImageNeverPull'])
const ORDINARY_WAITS = new Set(['ContainerCreating', 'PodInitializing'])

/** The kinds whose pods are worth a look. */
export const POD_OWNERS = new Set([
  'Pod',
  'ReplicationController',
  'Deployment.apps',
  'ReplicaSet.apps',
  'StatefulSet.apps',
  'DaemonSet.apps',
  'Job.batch',
])

export function problemsOf(pod: Value): PodProblem[] {
  const name = textIn(pod, 'metadata', 'name') ?? ''
  const scheduled = conditionOf(pod, 'PodScheduled')
  if (scheduled?.status === 'False')
    return [{ type: 'other', pod: name, reason: scheduled.text, restarts: 0 }]
  const statuses = [
    ...listIn(pod, 'status', 'initContainerStatuses'),
    ...listIn(pod, 'status', 'containerStatuses'),
  ]
  return statuses.flatMap((status): PodProblem[] => {
    if (getIn(status, ['ready']) === true || numberIn(status, 'state', 'terminated', 'exitCode') === 0)
      return []
    const restarts = numberIn(status, 'restartCount') ?? 0
    const about = { pod: name, container: textIn(status, 'name') ?? '', restarts }
    const waiting = textIn(status, 'state', 'waiting', 'reason') ?? ''
    const message = textIn(status, 'state', 'waiting', 'message')
    const ended = getIn(status, ['state', 'terminated']) ?? getIn(status, ['lastState', 'terminated'])
    const exit =
      ended && `${textIn(ended, 'reason') ?? 'ended'} with exit code ${numberIn(ended, 'exitCode')}`
    const waits = message ? `${waiting}: ${message}` : waiting
    if (PULL_FAILURES.has(waiting))
      return [{ ...about, type: 'image', reason: `${waits} (${textIn(status, 'image')})` }]
    if (restarts > 0)
      return [
        {
          ...about,
          type: 'restarts',
          reason: [waiting, exit, `restarts: ${restarts}`].filter(Boolean).join(', '),
        },
      ]
    if (exit) return [{ ...about, type: 'exit', reason: exit }]
    return waiting && !ORDINARY_WAITS.has(waiting) ? [{ ...about, type: 'other', reason: waits }] : []
  })
}

export function showPodProblem({ pod, container, reason }: PodProblem): string {
  return `pod ${pod}${container ? `, container ${container}` : ''}: ${reason}`
}

/** The pods of a workload's newest revision. `ownedBy` gives the pods or ReplicaSets of an object. */
export function currentPods(groupKind: string, workload: Value, ownedBy: (owner: Value) => Value[]): Value[] {
  if (groupKind === 'Pod') return [workload]
  const owned = ownedBy(workload)
  const labelled = (key: string, value: string | undefined): Value[] =>
    owned.filter((pod) => value !== undefined && textIn(pod, 'metadata', 'labels', key) === value)
  if (groupKind === 'Deployment.apps') {
    // The controller tells its new ReplicaSet by the template, too. Revision numbers lag behind.
    const template = (owner: Value): Value =>
      removeIn(getIn(owner, ['spec', 'template']) ?? null, ['metadata', 'labels', 'pod-template-hash'])
    return owned.filter((replicaSet) => equal(template(replicaSet), template(workload))).flatMap(ownedBy)
  }
  if (groupKind === 'DaemonSet.apps') {
    const generation = textIn(workload, 'metadata', 'annotations', 'deprecated.daemonset.template.generation')
    return labelled('pod-template-generation', generation)
  }
  if (groupKind !== 'StatefulSet.apps') return owned
  const seen =
    numberIn(workload, 'status', 'observedGeneration') === numberIn(workload, 'metadata', 'generation')
  return seen ? labelled('controller-revision-hash', textIn(workload, 'status', 'updateRevision')) : []
}
