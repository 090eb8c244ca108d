// A deploy holds the objects of a definition that is new in its stream to that definition, before it writes.
import * as assert from 'uvu/assert'
import { ownClusterSuite, written } from '../../support/cluster.ts'
import { configMap, definition, object, rbac, widget } from '../../support/objects.ts'
import { expectRun } from '../../support/shell.ts'

const test = ownClusterSuite('objects of a new definition')

const FIELDS = { size: { type: 'integer', maximum: 3 }, colour: { type: 'string', default: 'red' } }
const bounded = (group, versions?) => definition(group, FIELDS, versions)
const [TOO_LARGE, MISSPELT] = [
  /spec\.size: must be 3 or less/,
  /spec\.szie: unknown field; did you mean size\?/,
]

/** Only the names and types of fields are certain to be refused. */
async function expectLenient(cluster, objects, group, version?, flags = '') {
  const dryRun = (spec) =>
    cluster.tryApply([...objects, widget(group, 'w', spec, version)], `--dry-run ${flags}`)
  expectRun(await dryRun({ size: 4 }), 0)
  expectRun(await dryRun({ szie: 1 }), 1, [MISSPELT])
}

test('all their faults are listed, and nothing is written', async (cluster) => {
  const requests = await cluster.proxy()
  const widgets = [widget('bad.test', 'a', { size: 4 }), widget('bad.test', 'b', { szie: 1 })]
  const result = await cluster.tryApply([bounded('bad.test'), configMap('c'), ...widgets], '--release shop')
  expectRun(result, 1, [/stdin:\d+: Widget\/a/, TOO_LARGE, MISSPELT, /nothing was written/])
  assert.equal(written(requests), [])
  assert.is(await cluster.get('crd widgets.bad.test'), undefined)
})

test('what a deploy leaves out is no fault, and good objects cost no request', async (cluster) => {
  const requests = await cluster.proxy()
  const exported = widget('good.test', 'w', { size: null, gone: null })
  Object.assign(exported.metadata, { creationTimestamp: 'yesterday', generation: 'one' })
  const unnamed = { ...widget('good.test', 'x'), metadata: { generateName: 'x-' } }
  await cluster.apply([exported, unnamed, bounded('good.test')])
  assert.equal((await cluster.get('widgets.good.test w')).spec, { colour: 'red' })
  assert.not(requests.some(({ url }) => url.includes('mutating')))
})

test('--no-preflight leaves them to the write', async (cluster) => {
  const objects = [bounded('late.test'), widget('late.test', 'w', { size: 4 })]
  expectRun(await cluster.tryApply(objects, '--no-preflight'), 1, [/less than or equal to 3/])
  assert.ok(await cluster.get('crd widgets.late.test'))
})

test('a mutating webhook, in the stream or the cluster, may mend their values', async (cluster) => {
  const webhook = {
    name: 'mend.kq.test',
    sideEffects: 'None',
    admissionReviewVersions: ['v1'],
    clientConfig: { service: { namespace: cluster.namespace, name: 'hook' } },
    rules: [{ apiGroups: ['mended.test'], apiVersions: ['*'], operations: ['CREATE'], resources: ['*'] }],
  }
  const mutator = object('admissionregistration.k8s.io/v1', 'MutatingWebhookConfiguration', 'mend', {
    webhooks: [webhook],
  })
  await expectLenient(cluster, [bounded('mended.test'), mutator], 'mended.test')
  await cluster.kubectl('create -f -', [mutator])
  await expectLenient(cluster, [bounded('mended.test')], 'mended.test')
  const other = [bounded('other.test'), widget('other.test', 'w', { size: 4 })]
  expectRun(await cluster.tryApply(other), 1, [TOO_LARGE])
})

test('a user who may not list webhooks may have one', async (cluster) => {
  const rules = [{ apiGroups: ['apiextensions.k8s.io'], resources: ['*'], verbs: ['*'] }]
  const grant = {
    roleRef: { kind: 'ClusterRole', name: 'definer' },
    subjects: [{ kind: 'User', name: 'nobody' }],
  }
  await cluster.apply([
    rbac('ClusterRole', 'definer', { rules }),
    rbac('ClusterRoleBinding', 'definer', grant),
  ])
  await expectLenient(cluster, [bounded('blind.test')], 'blind.test', 'v1', '--context nobody')
})

test('in a new version of a definition, an object may be there already', async (cluster) => {
  await cluster.apply([definition('old.test'), widget('old.test', 'w', { size: 4 })])
  await expectLenient(cluster, [bounded('old.test', ['v1', 'v2'])], 'old.test', 'v2')
})

test.run()
