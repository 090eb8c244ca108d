import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { readinessOf } from '../../../src/kube/live/readiness.ts'

const conditions = (...all) =>
  all.map((text) => text.split(' ')).map(([type, status, reason]) => ({ type, status, reason }))
const counts = (n) => ({
  observedGeneration: 2,
  replicas: n,
  updatedReplicas: n,
  readyReplicas: n,
  availableReplicas: n,
  currentReplicas: n,
})
const rolled = conditions('Available True', 'Progressing True NewReplicaSetAvailable')
const partitioned = { replicas: 3, updateStrategy: { rollingUpdate: { partition: 2 } } }

// prettier-ignore
const cases = [
  ['Deployment.apps', 'is new', {}, {}, 'in-progress'],
  ['Deployment.apps', 'has rolled out', {}, { ...counts(1), conditions: rolled }, 'ready'],
  ['Deployment.apps', 'has the status of an older generation', {}, { ...counts(1), observedGeneration: 1, conditions: rolled }, 'in-progress'],
  ['Deployment.apps', 'still has an old pod', {}, { ...counts(1), replicas: 2, conditions: rolled }, 'in-progress'],
  ['Deployment.apps', 'passed its deadline', {}, { ...counts(0), conditions: conditions('Progressing False ProgressDeadlineExceeded') }, 'failed'],
  ['Deployment.apps', 'is paused', { paused: true }, counts(0), 'pending'],
  ['StatefulSet.apps', 'is between revisions', {}, { ...counts(1), currentRevision: 'a', updateRevision: 'b' }, 'in-progress'],
  ['StatefulSet.apps', 'has filled its partition', partitioned, { ...counts(3), currentReplicas: 2, updatedReplicas: 1, updateRevision: 'b' }, 'ready'],
  ['StatefulSet.apps', 'has not filled its partition', partitioned, { ...counts(3), updatedReplicas: 0 }, 'in-progress'],
  ['StatefulSet.apps', 'updates on delete, and has an old pod', { updateStrategy: { type: 'OnDelete' } }, { ...counts(0), replicas: 1 }, 'ready'],
  ['StatefulSet.apps', 'updates on delete, and lacks its first pod', { updateStrategy: { type: 'OnDelete' } }, counts(0), 'in-progress'],
  ['DaemonSet.apps', 'lacks a pod', {}, { observedGeneration: 2, desiredNumberScheduled: 1 }, 'in-progress'],
  ['Job.batch', 'has only started', {}, { active: 1 }, 'in-progress'],
  ['Job.batch', 'has failed', {}, { conditions: conditions('Failed True') }, 'failed'],
  ['Pod', 'has failed', {}, { phase: 'Failed' }, 'failed'],
  ['Service', 'has an address', { type: 'LoadBalancer' }, { loadBalancer: { ingress: [{}] } }, 'ready'],
  ['CustomResourceDefinition.apiextensions.k8s.io', 'clashes', {}, { conditions: conditions('NamesAccepted False') }, 'failed'],
  ['Widget.kq.test', 'has no status', {}, {}, 'ready'],
  ['Widget.kq.test', 'is not ready', {}, { conditions: conditions('Ready False') }, 'in-progress'],
  ['Widget.kq.test', 'has stalled', {}, { conditions: conditions('Stalled True') }, 'failed'],
]
for (const [groupKind, story, spec, status, state] of cases) {
  test(`a ${groupKind} that ${story} is ${state}`, () => {
    assert.is(readinessOf(groupKind, { metadata: { generation: 2 }, spec, status }).state, state)
  })
}

test.run()
