import * as assert from 'uvu/assert'
import { readResources, sum } from '../../src/index.ts'
import { test } from 'uvu'
import { parseQuantity, printQuantity } from '../../src/kube/syntax/quantity.ts'
import { deployment, job, object, pod, stream, workload } from '../support/objects.ts'

// prettier-ignore
const CANONICAL = {
  '0.1': '100m', '1000m': '1', '+.5': '500m', '1e3': '1k', '1E': '1E', '12e-1': '1200m', '1.5Gi': '1536Mi', '1024Ki': '1Mi', '0.5Ki': '512',
  '1.0000000001': '1000000001n', '9007199254740993': '9007199254740993', '': undefined, '.': undefined, '1K': undefined, '1 Gi': undefined, 'Gi': undefined,
}
for (const [text, canonical] of Object.entries(CANONICAL)) {
  test(`the quantity "${text}" is ${canonical}`, () => {
    const quantity = parseQuantity(text)
    assert.is(quantity && printQuantity(quantity), canonical)
  })
}

const asks = (cpu, more = {}) => ({ name: 'c', resources: { requests: { cpu } }, ...more })
const sidecar = (cpu) => asks(cpu, { restartPolicy: 'Always' })
const one = { container: asks(1) }
const autoscaler = object('autoscaling/v2', 'HorizontalPodAutoscaler', 'h', {
  spec: { maxReplicas: 9, scaleTargetRef: { kind: 'Deployment', name: 'd' } },
})
const owned = {
  ...pod('p', one),
  metadata: {
    name: 'p',
    ownerReferences: [{ apiVersion: 'apps/v1', kind: 'StatefulSet', name: 's', controller: true }],
  },
}

// prettier-ignore
const cases = [
  ['adds exactly', [pod('p', { containers: [asks(0.1), asks(0.2)] })], '300m', '0'],
  ['runs an init container beside the sidecars before it only', [pod('p', { ...one, initContainers: [sidecar(1), asks(5), sidecar(2)] })], '6', '0'],
  ['takes a limit for a missing request', [pod('p', { container: { resources: { limits: { cpu: 2 } } } })], '2', '2'],
  ['prefers pod-level resources, and adds overhead', [pod('p', { ...one, resources: { requests: { cpu: 3 }, limits: { cpu: 4 } }, overhead: { cpu: '1m' } })], '3001m', '4001m'],
  ['runs no more of a Job than it has completions', [job('j', { ...one, spec: { parallelism: 5, completions: 3 } })], '3', '0'],
  ['counts no pods at 0 replicas', [deployment('d', { ...one, spec: { replicas: 0 } })], '0', '0'],
  ['multiplies a DaemonSet by the nodes', [workload('DaemonSet', 'd', one)], '4', '0', { nodes: 4 }],
  ["goes to an autoscaler's ceiling when asked", [deployment('d', one), autoscaler], '9', '0', { atMax: true }],
  ['does not otherwise', [deployment('d', one), autoscaler], '1', '0'],
  ['counts an owned pod once', [workload('StatefulSet', 's', one), owned], '1', '0'],
]
for (const [name, objects, requests, limits, options] of cases) {
  test(`sum ${name}`, async () => {
    const totals = await sum(readResources(stream(objects)), options)
    assert.equal([totals.requests.cpu, totals.limits.cpu], [requests, limits])
  })
}

test.run()
