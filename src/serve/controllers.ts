// No container runs here. What a controller would report of a healthy object is reported for it.
import { API_SERVICE, CRD } from '../kube/object/identity.ts'
import { metadataOf } from '../kube/object/metadata.ts'
import { EXTERNAL_SECRET } from '../kube/references/secret-makers.ts'
import {
  equal,
  getIn,
  listIn,
  mapIn,
  numberIn,
  textIn,
  type Value,
  type ValueMap,
} from '../yaml/value/values.ts'
import type { Store } from './store.ts'

const holds = (type: string, reason: string): Value => ({ type, status: 'True', reason })

function replicated(object: ValueMap): ValueMap {
  const replicas = numberIn(object, 'spec', 'replicas') ?? 1
  return { ...observed(object), replicas, readyReplicas: replicas, availableReplicas: replicas }
}

function running(pod: ValueMap): Value[] {
  return listIn(pod, 'spec', 'containers').map((container) => {
    const [name = '', image = ''] = [textIn(container, 'name'), textIn(container, 'image')]
    const state = { running: { startedAt: metadataOf(pod, 'creationTimestamp') } }
    return { name, image, imageID: '', ready: true, started: true, restartCount: 0, state }
  })
}

function observed(object: ValueMap): ValueMap {
  return { observedGeneration: numberIn(object, 'metadata', 'generation') ?? 1 }
}

/** Long enough to see a workload become ready. */
const ROLLOUT = 300

/** Reports an object that was written as healthy, a moment later. */
export function reconcile(store: Store, groupKind: string, written: ValueMap): void {
  const settle = (): void => {
    const object = store.get(groupKind, metadataOf(written, 'namespace'), metadataOf(written, 'name'))
    const healthy = object && healthyStatus(groupKind, object)
    const status = healthy && { ...mapIn(object, 'status'), ...healthy }
    if (status && !equal(status, object['status'])) store.put(groupKind, { ...object, status })
  }
  setTimeout(settle, getIn(written, ['spec', 'template']) ? ROLLOUT : 0).unref()
}

export function healthyStatus(groupKind: string, object: ValueMap): ValueMap | undefined {
  const replicas = numberIn(object, 'spec', 'replicas') ?? 1
  switch (groupKind) {
    case 'Deployment.apps': {
      const conditions = [
        holds('Available', 'MinimumReplicasAvailable'),
        holds('Progressing', 'NewReplicaSetAvailable'),
      ]
      return { ...replicated(object), updatedReplicas: replicas, conditions }
    }
    case 'StatefulSet.apps':
      return { ...replicated(object), updatedReplicas: replicas, currentReplicas: replicas }
    case 'ReplicaSet.apps':
    case 'ReplicationController':
      return replicated(object)
    case 'DaemonSet.apps': {
      const counts = [
        'desiredNumberScheduled',
        'currentNumberScheduled',
        'updatedNumberScheduled',
        'numberReady',
        'numberAvailable',
      ]
      return { ...observed(object), ...Object.fromEntries(counts.map((name) => [name, 1])) }
    }
    case 'Job.batch':
      return {
        succeeded: numberIn(object, 'spec', 'completions') ?? 1,
        conditions: [holds('Complete', 'CompletionsReached')],
      }
    case 'Pod':
      if ((textIn(object, 'spec', 'restartPolicy') ?? 'Always') !== 'Always') return { phase: 'Succeeded' }
      return {
        phase: 'Running',
        conditions: [holds('Ready', 'Simulated')],
        containerStatuses: running(object),
      }
    case 'PersistentVolumeClaim':
      return { phase: 'Bound' }
    case 'Namespace':
      return { phase: 'Active' }
    case EXTERNAL_SECRET:
      return { conditions: [holds('Ready', 'SecretSynced')] }
    case 'SecretStore.external-secrets.io':
    case 'ClusterSecretStore.external-secrets.io':
      return { conditions: [holds('Ready', 'Valid')] }
    case API_SERVICE:
      return { conditions: [holds('Available', 'Passed')] }
    case CRD: {
      const conditions = [holds('NamesAccepted', 'NoConflicts'), holds('Established', 'InitialNamesAccepted')]
      return { acceptedNames: getIn(object, ['spec', 'names']) ?? {}, conditions }
    }
    default:
      return undefined
  }
}
