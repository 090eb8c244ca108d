// The edits, on real manifests, judged by kubectl and by a real API server.
import { readFileSync } from 'node:fs'
import * as assert from 'uvu/assert'
import { groupBy } from '../../src/base/collections.ts'
import { get, patch } from '../../src/index.ts'
import { Catalog } from '../../src/kube/kinds/kinds.ts'
import { ObjectIndex } from '../../src/kube/references/object-index.ts'
import { referencesOf } from '../../src/kube/references/references.ts'
import { parseResources } from '../../src/kube/stream/read.ts'
import { ownClusterSuite } from '../support/cluster.ts'
import { corpusFile, hasCorpus } from '../support/corpus.ts'
import { expectRun, output, scratch } from '../support/shell.ts'
import { transformText, valuesOf } from '../support/text.ts'

const suite = ownClusterSuite('edits of real manifests')
const test = hasCorpus ? suite : suite.skip
const read = (name) => readFileSync(corpusFile(`${name}.yaml`), 'utf8')

const inPod = (yaml) => `spec: {template: {spec: ${yaml}}}`
const inServer = (yaml) => inPod(`{containers: [{name: server, ${yaml}}]}`)
const CONTAINER = '/spec/template/spec/containers/0'

// kubectl puts new items first, so a patch here that adds one also gives the order.
// prettier-ignore
const PATCHES = [
  ['online-boutique', 'deploy/frontend', 'strategic', [
    'spec: {replicas: 3}',
    'metadata: {labels: {app: null, new: x}, finalizers: [a.test/x]}',
    inServer('image: other'),
    inServer('env: [{name: PORT, value: "1"}]'),
    inServer('env: [{name: PORT, $patch: delete}]'),
    inServer('env: [{$patch: replace}, {name: A, value: b}]'),
    inServer('env: null'),
    inServer('ports: [{containerPort: 8080, name: http}]'),
    inServer('resources: {$patch: replace, limits: {cpu: 1}}'),
    inServer('resources: {limits: {$patch: delete}}'),
    inServer('resources: {$retainKeys: [limits], limits: {cpu: 1}}'),
    inServer('securityContext: {capabilities: {drop: [NET_RAW]}}'),
    inServer('$setElementOrder/env: [{name: CART_SERVICE_ADDR}, {name: PORT}]'),
    inPod('{$setElementOrder/containers: [{name: first}, {name: server}], containers: [{name: first, image: x}]}'),
    inPod('{tolerations: [{key: a}], affinity: {$patch: delete}, nodeSelector: {a: b}}'),
  ]],
  ['live-dump', 'deploy/frontend', 'strategic', ['spec: {strategy: {$retainKeys: [type], type: Recreate}}']],
  ['online-boutique', 'svc/frontend', 'strategic', ['spec: {ports: [{port: 80, targetPort: 1}]}', 'spec: {ports: [{port: 80, $patch: delete}]}']],
  ['argo-cd', 'deploy/argocd-repo-server', 'strategic', [
    inPod('{volumes: [{name: tmp, $retainKeys: [name, hostPath], hostPath: {path: /x}}]}'),
    inPod('{containers: [{name: argocd-repo-server, volumeMounts: [{mountPath: /tmp, readOnly: true}]}]}'),
    inPod('{initContainers: [{name: copyutil, $patch: delete}]}'),
  ]],
  ['argo-cd', 'role/argocd-server', 'strategic', ['rules: [{verbs: [get]}]']],
  ['helm-redis', 'sts/redis-node', 'strategic', ['spec: {volumeClaimTemplates: [{metadata: {name: x}}]}', inPod('{containers: [{name: sentinel, args: [a]}]}')]],
  ['live-dump', 'svc/frontend-external', 'strategic', ['spec: {clusterIPs: [a]}', 'metadata: {$deleteFromPrimitiveList/finalizers: [none]}']],
  ['ingress-nginx', 'ValidatingWebhookConfiguration', 'strategic', ['webhooks: [{name: validate.nginx.ingress.kubernetes.io, timeoutSeconds: 5}]']],
  ['online-boutique', 'deploy/frontend', 'merge', [inServer('image: only'), 'spec: {selector: null, new: {a: null, b: 1}}', 'metadata: {labels: {a: "1"}}']],
  ['kube-prometheus', 'Prometheus/k8s', 'merge', ['spec: {replicas: 1, alerting: {alertmanagers: []}, resources: null}']],
  ['online-boutique', 'deploy/frontend', 'json', [
    `[{op: add, path: ${CONTAINER}/env/1, value: {name: A}}, {op: add, path: ${CONTAINER}/env/-, value: {name: Z}}]`,
    `[{op: test, path: ${CONTAINER}/name, value: server}, {op: remove, path: ${CONTAINER}/env/0}]`,
    `[{op: move, from: ${CONTAINER}/env/0, path: ${CONTAINER}/env/2}]`,
    `[{op: copy, from: ${CONTAINER}, path: /spec/template/spec/containers/-}, {op: replace, path: ${CONTAINER}/name, value: b}]`,
    '[{op: replace, path: /spec/template/metadata/annotations/sidecar.istio.io~1rewriteAppHTTPProbers, value: "false"}]',
  ]],
]

async function bothPatches(text, type, source) {
  const [value] = valuesOf(source)
  const cwd = scratch({ 'in.yaml': text, 'patch.json': JSON.stringify(value) })
  const theirs = JSON.parse(
    await output(
      `kubectl patch --local -f in.yaml --type ${type} --patch-file patch.json -o json --show-managed-fields`,
      { cwd },
    ),
  )
  return [valuesOf(await transformText(text, patch(value, { type })))[0], theirs]
}

test('patches give the values that kubectl patch --local gives', async () => {
  assert.ok(PATCHES.flatMap((row) => row[3]).length >= 30)
  for (const [file, resource, type, sources] of PATCHES) {
    const text = JSON.stringify(valuesOf(await transformText(read(file), get({ resource })))[0])
    for (const source of sources) {
      const [ours, theirs] = await bothPatches(text, type, source)
      assert.equal(ours, theirs, source)
    }
  }
})

suite('lists of scalars merge and shrink as in kubectl, but new items go last', async () => {
  const text = '{"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "a", "finalizers": ["a", "b"]}}'
  const finalizers = async (source) =>
    (await bothPatches(text, 'strategic', source)).map(({ metadata }) => metadata.finalizers.join(''))
  assert.equal(await finalizers('metadata: {$deleteFromPrimitiveList/finalizers: [a]}'), ['b', 'b'])
  assert.equal(await finalizers('metadata: {$setElementOrder/finalizers: [b, c, a], finalizers: [c]}'), [
    'bca',
    'bca',
  ])
  assert.equal(await finalizers('metadata: {finalizers: [c]}'), ['abc', 'cab'])
})

/** How many references of each kind name nothing in the stream. */
function dangling(text) {
  const all = parseResources(text, 'in.yaml').filter(({ isObject }) => isObject)
  const [index, catalog] = [new ObjectIndex(all), new Catalog(all)]
  const targets = all.flatMap((resource) => referencesOf(resource, catalog)).map(({ target }) => target)
  return [
    ...groupBy(
      targets.filter((target) => !index.find(target)),
      ({ groupKind, name }) => `${groupKind}/${name}`,
    ),
  ].map(([key, same]) => [key, same.length])
}

const RIGHTS = {
  'ingress-nginx': [
    ['ingress-nginx', 'list ingresses -A'],
    ['ingress-nginx', 'create leases'],
    ['ingress-nginx-admission', 'create secrets'],
  ],
  'argo-cd': [
    ['argocd-application-controller', 'delete nodes'],
    ['argocd-server', 'create secrets'],
    ['argocd-notifications-controller', 'get configmaps/argocd-notifications-cm-v2'],
  ],
  'helm-redis': [],
}
for (const [name, rights] of Object.entries(RIGHTS)) {
  test(`${name} still holds together after a move, a rename and a mirror`, async (cluster) => {
    const edits = 'kq set-namespace $NS | kq rename --suffix -v2 | kq set-image --registry mirror.example/hub'
    const { stdout: input } = expectRun(await cluster.sh(edits, { input: read(name) }), 0)
    assert.equal(dangling(input), dangling(read(name)))
    assert.match(await output('kq images', { input }), /^(mirror\.example\/hub\/.*\n)+$/)
    expectRun(await cluster.sh('kq apply -n $NS --timeout 90s', { input }), 0)
    for (const [account, action] of rights) {
      assert.is(
        await cluster.kubectl(`auth can-i ${action} --as system:serviceaccount:$NS:${account}-v2`),
        'yes\n',
      )
    }
  })
}

suite.run()
