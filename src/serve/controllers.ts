// No container runs here. What a controller would report of a healthy object is reported for it.
import { CRD } from '../kube/identity.ts'
import { getIn, numberIn, textIn, type Value, type ValueMap } from '../yaml/values.ts'

const holds = (type: string, reason: string): Value => ({ type, status: 'True', reason })

function replicated(object: ValueMap): ValueMap {
  const replicas = numberIn(object, 'spec', 'replicas') ?? 1
  return { ...observed(object), replicas, readyReplicas: replicas, availableReplicas: replicas }
}

function observed(object: ValueMap): ValueMap {
  return { observedGeneration: numberIn(object, 'metadata', 'generation') ?? 1 }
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
      return { phase: 'Running', conditions: [holds('Ready', 'Simulated')] }
    case 'PersistentVolumeClaim':
      return { phase: 'Bound' }
    case 'Namespace':
      return { phase: 'Active' }
    case CRD: {
      const conditions = [holds('NamesAccepted', 'NoConflicts'), holds('Established', 'InitialNamesAccepted')]
      return { acceptedNames: getIn(object, ['spec', 'names']) ?? {}, conditions }
    }
    default:
      return undefined
  }
}
