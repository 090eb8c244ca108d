// Whether a live object has become what it was asked to be. Each rule is a small function of the object.
import { getIn, listIn, numberIn, textIn, type Value } from '../../yaml/value/values.ts'
import { CRD } from '../object/identity.ts'
import { SECRET_STORES } from '../references/external-secrets.ts'
import { EXTERNAL_SECRET } from '../references/secret-makers.ts'
import {
  complete,
  conditionOf,
  failed,
  failing,
  holding,
  inProgress,
  pending,
  type Readiness,
  ready,
} from './conditions.ts'

const SCHEDULING_PATIENCE = 30_000

const count = (object: Value, field: string): number => numberIn(object, 'status', field) ?? 0
const wantedReplicas = (object: Value): number => numberIn(object, 'spec', 'replicas') ?? 1

/** In progress at the first of these counts that is short of `wanted`. */
function shortOf(object: Value, wanted: number, fields: Record<string, string>): Readiness | undefined {
  const short = Object.entries(fields).find(([field]) => count(object, field) < wanted)
  if (!short) return undefined
  const cause = holding(object, 'ReplicaFailure')
  return inProgress(`${count(object, short[0])} of ${wanted} ${short[1]}${cause ? ` (${cause.text})` : ''}`)
}

function surplus(object: Value, wanted: number): Readiness | undefined {
  const extra = count(object, 'replicas') - wanted
  return extra > 0 ? inProgress(`${extra} old still running`) : undefined
}

function deployment(object: Value): Readiness {
  const wanted = wantedReplicas(object)
  const progress = conditionOf(object, 'Progressing')
  if (getIn(object, ['spec', 'paused']) === true) return pending('paused')
  if (progress?.reason === 'ProgressDeadlineExceeded') return failed(progress.text)
  const settled = holding(object, 'Available') && (!progress || progress.reason === 'NewReplicaSetAvailable')
  return (
    shortOf(object, wanted, { updatedReplicas: 'updated', readyReplicas: 'ready' }) ??
    surplus(object, wanted) ??
    shortOf(object, count(object, 'updatedReplicas'), { availableReplicas: 'available' }) ??
    (settled ? ready() : inProgress('rolling out'))
  )
}

function statefulSet(object: Value): Readiness {
  const wanted = wantedReplicas(object)
  // Pods of an earlier revision stay until someone deletes them, so only a set without any is waited for.
  if (textIn(object, 'spec', 'updateStrategy', 'type') === 'OnDelete') {
    const hasOld = count(object, 'updatedReplicas') < count(object, 'replicas')
    return (hasOld ? undefined : shortOf(object, wanted, { readyReplicas: 'ready' })) ?? ready()
  }
  const partition = numberIn(object, 'spec', 'updateStrategy', 'rollingUpdate', 'partition') ?? 0
  const rolled =
    partition > 0 ||
    textIn(object, 'status', 'currentRevision') === textIn(object, 'status', 'updateRevision')
  return (
    shortOf(object, wanted, { readyReplicas: 'ready' }) ??
    surplus(object, wanted) ??
    shortOf(
      object,
      wanted - partition,
      partition > 0 || !rolled ? { updatedReplicas: 'updated' } : { currentReplicas: 'current' },
    ) ??
    (rolled ? ready() : inProgress('rolling out'))
  )
}

function daemonSet(object: Value): Readiness {
  const rolls = textIn(object, 'spec', 'updateStrategy', 'type') !== 'OnDelete'
  const fields = {
    currentNumberScheduled: 'scheduled',
    ...(rolls && { updatedNumberScheduled: 'updated' }),
    numberReady: 'ready',
    numberAvailable: 'available',
  }
  return shortOf(object, count(object, 'desiredNumberScheduled'), fields) ?? ready()
}

function replicaSet(object: Value): Readiness {
  const wanted = wantedReplicas(object)
  return (
    shortOf(object, wanted, { readyReplicas: 'ready', availableReplicas: 'available' }) ??
    surplus(object, wanted) ??
    ready()
  )
}

function job(object: Value): Readiness {
  const failure = holding(object, 'Failed')
  if (failure) return failed(failure.text)
  if (holding(object, 'Complete')) return complete()
  // The condition outlives the resuming of a Job by a moment.
  if (holding(object, 'Suspended') && getIn(object, ['spec', 'suspend']) === true) return ready('suspended')
  return inProgress(
    `${count(object, 'succeeded')} of ${numberIn(object, 'spec', 'completions') ?? 1} complete`,
  )
}

function pod(object: Value): Readiness {
  const phase = textIn(object, 'status', 'phase') ?? 'Pending'
  if (phase === 'Succeeded') return complete()
  if (phase === 'Failed') return failed(textIn(object, 'status', 'reason') ?? 'the pod failed')
  if (phase === 'Running' && holding(object, 'Ready')) return ready()
  const crashes = listIn(object, 'status', 'containerStatuses').some(
    (status) => textIn(status, 'state', 'waiting', 'reason') === 'CrashLoopBackOff',
  )
  if (crashes) return failing('crashing')
  const scheduled = conditionOf(object, 'PodScheduled')
  const age = Date.now() - Date.parse(textIn(object, 'metadata', 'creationTimestamp') ?? '')
  const isStuck =
    scheduled?.status === 'False' && scheduled.reason !== 'SchedulingGated' && age > SCHEDULING_PATIENCE
  return isStuck ? failing('not scheduled') : inProgress(phase.toLowerCase())
}

function service(object: Value): Readiness {
  const waits = textIn(object, 'spec', 'type') === 'LoadBalancer'
  return waits && listIn(object, 'status', 'loadBalancer', 'ingress').length === 0
    ? pending('no address yet')
    : ready()
}

function claim(object: Value): Readiness {
  return textIn(object, 'status', 'phase') === 'Bound' ? ready() : pending('not bound yet')
}

function definition(object: Value): Readiness {
  const names = conditionOf(object, 'NamesAccepted')
  if (names?.status === 'False') return failed(names.text)
  return holding(object, 'Established') ? ready() : inProgress('not established yet')
}

/** For a kind whose controller always answers, so that silence means that it has not yet. */
function confirmed(object: Value): Readiness {
  if (holding(object, 'Deleted')) return inProgress('being deleted')
  return conditionOf(object, 'Ready') ? anyOther(object) : inProgress('waiting for its controller')
}

function anyOther(object: Value): Readiness {
  if (!Array.isArray(getIn(object, ['status', 'conditions']) ?? []))
    return pending('its status cannot be read: the conditions are not a list')
  const condition = conditionOf(object, 'Ready')
  return !condition || condition.status === 'True' ? ready() : inProgress(condition.text)
}

/** These mean nothing until their controller has seen them. */
const WORKLOADS = new Map([
  ['Deployment.apps', deployment],
  ['StatefulSet.apps', statefulSet],
  ['DaemonSet.apps', daemonSet],
  ['ReplicaSet.apps', replicaSet],
  ['ReplicationController', replicaSet],
])
const OTHERS = new Map([
  ['Job.batch', job],
  ['Pod', pod],
  ['Service', service],
  ['PersistentVolumeClaim', claim],
  [CRD, definition],
  ...[EXTERNAL_SECRET, ...SECRET_STORES].map((kind) => [kind, confirmed] as const),
])

/** Of a custom kind, this is the basic reading: `Ready`, `Stalled`, `Reconciling` and the observed generation. */
export function readinessOf(groupKind: string, object: Value): Readiness {
  if (textIn(object, 'metadata', 'deletionTimestamp')) return inProgress('being deleted')

  const observed = numberIn(object, 'status', 'observedGeneration')
  const generation = numberIn(object, 'metadata', 'generation')
  const unseen =
    observed === undefined ? WORKLOADS.has(groupKind) : generation !== undefined && observed < generation
  if (unseen) return inProgress('waiting for its controller')
  const [stalled, reconciling] = [holding(object, 'Stalled'), holding(object, 'Reconciling')]
  if (stalled) return failed(stalled.text)
  if (reconciling) return inProgress(reconciling.text)
  return (WORKLOADS.get(groupKind) ?? OTHERS.get(groupKind) ?? anyOther)(object)
}
