import { readFileSync } from 'node:fs'
import * as assert from 'uvu/assert'
import { neat } from '../../../src/index.ts'
import { test } from 'uvu'
import { removeAll } from '../../../src/yaml/value/values.ts'
import { hasPeers, peerFile } from '../../support/corpus.ts'
import {
  annotated,
  configMap,
  definition,
  deployment,
  job,
  object,
  pod,
  service,
  widget,
} from '../../support/objects.ts'
import { edited, transformText } from '../../support/text.ts'

const MEANINGFUL = [
  pod('p', {
    nodeName: 'chosen',
    image: 'a:1',
    container: { imagePullPolicy: 'Always' },
    volumes: [{ name: 'v', emptyDir: {} }],
  }),
  { ...job('x'), metadata: { generateName: 'run-', finalizers: ['a.test/mine'] } },
  job('queue', { spec: { parallelism: 1 } }),
  job('wide', { spec: { parallelism: 2, completions: 1 } }),
  service('headless', { clusterIP: 'None' }),
  service('edge', { type: 'NodePort', ports: [{ port: 80, nodePort: 30080 }] }),
  object('v1', 'PersistentVolumeClaim', 'c', { spec: { storageClassName: '' } }),
  object('policy/v1', 'PodDisruptionBudget', 'all', { spec: { selector: {} } }),
  widget('a.test', 'w', { selfSigned: {}, list: [], replicas: 1 }),
  definition('a.test', {}),
]
test('what means something stays', async () => assert.equal(await edited(MEANINGFUL, neat), MEANINGFUL))

test('an address or a node port stays if its author chose it, and goes if the server did', async () => {
  const live = service('s', {
    clusterIP: '10.0.0.1',
    clusterIPs: ['10.0.0.1'],
    ports: [
      { port: 1, nodePort: 30001 },
      { port: 2, nodePort: 30002 },
    ],
  })
  const applied = annotated(live, {
    'kubectl.kubernetes.io/last-applied-configuration':
      '{"spec":{"clusterIP":"10.0.0.1","ports":[{"nodePort":30001}]}}',
  })
  const fieldsV1 = {
    'f:spec': {
      'f:ports': {
        'k:{"port":1,"protocol":"TCP"}': {},
        'k:{"port":2,"protocol":"TCP"}': { 'f:nodePort': {} },
      },
    },
  }
  const managed = { ...live, metadata: { name: 's', managedFields: [{ fieldsV1 }] } }
  const left = (await edited([live, applied, managed], neat)).map(({ spec }) => [
    spec.clusterIP,
    ...spec.ports.map(({ nodePort }) => nodePort),
  ])
  assert.equal(left, [
    [undefined, 30001, 30002],
    ['10.0.0.1', 30001, undefined],
    [undefined, undefined, 30002],
  ])
})

test('a token volume goes with its mounts, in init containers too', async () => {
  const volumeMounts = [{ name: 'kube-api-access-x7k2p' }]
  const live = pod('p', {
    container: { volumeMounts },
    initContainers: [{ name: 'i', volumeMounts }],
    volumes: volumeMounts,
  })
  assert.equal(await edited([live], neat), [pod('p', { initContainers: [{ name: 'i' }] })])
})

test('--export drops what a controller owns or a cluster makes', async () => {
  const owned = { ...pod('p'), metadata: { name: 'p', ownerReferences: [{ controller: true }] } }
  const made = [
    owned,
    configMap('kube-root-ca.crt'),
    object('v1', 'ServiceAccount', 'default'),
    object('v1', 'Event', 'e'),
  ]
  assert.equal(await edited([...made, deployment('d')], neat, { export: true }), [deployment('d')])
})

const withPeers = hasPeers ? test : test.skip
withPeers("kubectl-neat's results, less what admission adds to a pod", async () => {
  const admitted = (at) =>
    ['priority', 'serviceAccountName', 'tolerations'].map((key) => [...at, 'spec', key])
  for (const name of ['list1', 'pod1', 'pv1', 'role', 'secret1', 'service1']) {
    const [raw, theirs] = ['raw', 'neat'].map((end) =>
      readFileSync(peerFile('kubectl-neat', `${name}-${end}.json`), 'utf8'),
    )
    const expected = removeAll(JSON.parse(theirs), [[], ['items', 0], ['items', 1]].flatMap(admitted))
    assert.equal(JSON.parse(await transformText(raw, neat())), expected, name)
  }
})

test.run()
