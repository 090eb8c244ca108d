// Each migration, held to kubectl-convert and to the server, which fills in today's defaults on both.
import * as assert from 'uvu/assert'
import { fix } from '../../../src/transforms/fix/fix.ts'
import { clusterSuite } from '../../support/cluster.ts'
import { object, podSpec, stream } from '../../support/objects.ts'
import { output } from '../../support/shell.ts'
import { edited, listening, valuesOf } from '../../support/text.ts'

const test = clusterSuite('fix')

const template = { metadata: { labels: { app: 'a' } }, spec: podSpec() }
const selector = { matchLabels: { app: 'a' } }
const backend = (servicePort) => ({ serviceName: 'web', servicePort })
const scaleTargetRef = { apiVersion: 'apps/v1', kind: 'Deployment', name: 'a' }
const target = { apiVersion: 'v1', kind: 'Service', name: 'web' }
const metrics = [
  { type: 'Resource', resource: { name: 'cpu', targetAverageUtilization: 50 } },
  { type: 'Resource', resource: { name: 'memory', targetAverageValue: '1Gi' } },
  { type: 'Pods', pods: { metricName: 'rps', selector, targetAverageValue: '5' } },
  { type: 'Object', object: { target, metricName: 'hits', targetValue: '7' } },
  { type: 'Object', object: { target, metricName: 'hits', targetValue: '7', averageValue: '3' } },
  { type: 'External', external: { metricName: 'queue', metricSelector: selector, targetValue: '9' } },
  { type: 'External', external: { metricName: 'queue', targetAverageValue: '9' } },
]
const webhooks = [
  { name: 'a.example.com', sideEffects: 'None', clientConfig: { url: 'https://a.example.com' } },
]
const ingress = {
  backend: backend(80),
  rules: [{ http: { paths: [{ path: '/a', backend: backend('http') }] } }],
}
const jobTemplate = { spec: { template: { spec: podSpec({ restartPolicy: 'Never' }) } } }
const roleRef = { apiGroup: 'rbac.authorization.k8s.io', kind: 'Role', name: 'r' }

const OLD = [
  ['extensions/v1beta1', 'Deployment', { spec: { template } }],
  [
    'extensions/v1beta1',
    'Deployment',
    { spec: { template, strategy: { type: 'Recreate' } }, metadata: { labels: { own: 'b' } } },
  ],
  ['extensions/v1beta1', 'DaemonSet', { spec: { template } }],
  ['extensions/v1beta1', 'ReplicaSet', { spec: { template } }],
  ['apps/v1beta1', 'Deployment', { spec: { template } }],
  ['apps/v1beta1', 'StatefulSet', { spec: { template, serviceName: 'a' } }],
  ['apps/v1beta2', 'Deployment', { spec: { template, selector } }],
  ['apps/v1beta2', 'DaemonSet', { spec: { template, selector } }],
  ['extensions/v1beta1', 'Ingress', { spec: ingress }],
  ['networking.k8s.io/v1beta1', 'Ingress', { spec: ingress }],
  ['autoscaling/v2beta1', 'HorizontalPodAutoscaler', { spec: { scaleTargetRef, maxReplicas: 3, metrics } }],
  ['autoscaling/v2beta2', 'HorizontalPodAutoscaler', { spec: { scaleTargetRef, maxReplicas: 3 } }],
  ['batch/v1beta1', 'CronJob', { spec: { schedule: '@daily', jobTemplate } }],
  ['policy/v1beta1', 'PodDisruptionBudget', { spec: { minAvailable: 1, selector } }],
  ['policy/v1beta1', 'PodDisruptionBudget', { spec: { minAvailable: 1, selector: {} } }],
  ['rbac.authorization.k8s.io/v1beta1', 'RoleBinding', { roleRef, subjects: [{ kind: 'User', name: 'u' }] }],
  ['admissionregistration.k8s.io/v1beta1', 'ValidatingWebhookConfiguration', { webhooks }],
  ['admissionregistration.k8s.io/v1beta1', 'MutatingWebhookConfiguration', { webhooks }],
].map(([apiVersion, kind, fields], at) => object(apiVersion, kind, `old-${at}`, fields))

test('a migrated object is stored as the one that kubectl-convert gives', async (cluster) => {
  const options = listening()
  const ours = await edited(OLD, fix, options)
  assert.not.match(options.said.join('\n'), 'left as it is')
  const theirs = []
  for (const apiVersion of new Set(ours.map((one) => one.apiVersion))) {
    const input = stream(OLD.filter((_, at) => ours[at].apiVersion === apiVersion))
    theirs.push(
      ...valuesOf(
        await output(`kubectl-convert --local -f - --output-version ${apiVersion}`, {
          input,
          env: cluster.env,
        }),
      ),
    )
  }
  const stored = async (objects) =>
    Object.fromEntries(
      valuesOf(await cluster.kubectl('create --dry-run=server -o yaml -f -', objects)).map(
        ({ metadata: { name, labels }, ...rest }) => [name, { labels, ...rest, status: null }],
      ),
    )
  const [mended, converted] = [await stored(ours), await stored(theirs)]
  assert.is(Object.keys(mended).length, OLD.length)
  for (const {
    metadata: { name },
  } of OLD)
    assert.equal(mended[name], converted[name], name)
})

test.run()
