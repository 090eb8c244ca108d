import * as assert from 'uvu/assert'
import { answer, clusterSuite } from '../../support/cluster.ts'
import {
  binding,
  configMap,
  definition,
  deployment,
  hook,
  job,
  object,
  rbac,
  secret,
  service,
  stream,
  widget,
} from '../../support/objects.ts'
import { randomFrom } from '../../support/random.ts'
import { expectRun } from '../../support/shell.ts'

const test = clusterSuite('comparing without writing')

const READER = [
  rbac('Role', 'reader', { rules: [{ apiGroups: ['*'], resources: ['*'], verbs: ['get', 'list'] }] }),
  binding('Role', 'reader'),
]

/** Objects of every shape that server-side apply knows. `variant` makes a few of the choices come out otherwise. */
function randomObjects(group, name, seed, variant) {
  const [usual, other] = [randomFrom(seed), randomFrom(seed + variant)]
  const pick = (...choices) => {
    const [first, second] = [usual.pick(choices), other.pick(choices)]
    return variant && other.chance(0.08) ? second : first
  }
  const maybe = (...choices) => pick(undefined, ...choices)
  const [a, b] = [
    { name: 'A', value: pick('1', '') },
    { name: 'B', ...pick({ value: '2' }, { valueFrom: { fieldRef: { fieldPath: 'metadata.name' } } }) },
  ]
  const container = {
    env: maybe([a], [a, b], [b, a], []),
    args: maybe(['x'], ['x', 'y'], []),
    ports: maybe(
      [{ containerPort: 80 }],
      [{ containerPort: 80, protocol: 'UDP' }],
      [{ containerPort: 80 }, { containerPort: 81 }],
    ),
    resources: maybe(
      {},
      { limits: { cpu: pick('0.5', '500m', 1), memory: pick('1Gi', '1024Mi', '1073741824', '1e9') } },
    ),
    securityContext: maybe({}, { privileged: pick(false, true) }),
    imagePullPolicy: maybe('Always', 'IfNotPresent'),
  }
  const pod = {
    hostPID: maybe(false, true),
    nodeSelector: maybe({}, { a: 'b' }, { a: 'b', c: 'd' }),
    tolerations: maybe([{ operator: 'Exists' }]),
    serviceAccountName: maybe('one'),
  }
  const spec = { replicas: 0, revisionHistoryLimit: maybe(3, 10), strategy: maybe({}, { type: 'Recreate' }) }
  const values = {
    items: maybe([{ name: 'a' }], [{ name: 'a', size: 1 }, { name: 'b' }], [{ name: 'b' }, { name: 'a' }]),
    tags: maybe(['a'], ['a', 'b']),
    free: maybe({}, { a: { b: 1 } }, { a: [1] }),
    mode: maybe('fast', 'slow'),
  }
  return [
    deployment(name, { ...pod, container, spec }),
    service(name, {
      ports: pick(
        [{ port: 80 }],
        [{ port: 80, targetPort: 81 }],
        [
          { port: 80, name: 'a' },
          { port: 81, name: 'b' },
        ],
      ),
    }),
    object('v1', 'ConfigMap', name, {
      data: maybe({}, { a: '' }, { a: 'x', b: 'y' }),
      metadata: { labels: maybe({ a: 'b' }), finalizers: maybe([]) },
    }),
    rbac('RoleBinding', name, {
      roleRef: { kind: 'Role', name: 'none', apiGroup: 'rbac.authorization.k8s.io' },
      subjects: maybe([{ kind: 'User', name: pick('a', 'b') }], [{ kind: 'ServiceAccount', name: 'a' }]),
    }),
    widget(group, name, values),
  ].map((one) => JSON.parse(JSON.stringify(one)))
}

const WIDGET = {
  items: {
    type: 'array',
    'x-kubernetes-list-type': 'map',
    'x-kubernetes-list-map-keys': ['name'],
    items: {
      type: 'object',
      required: ['name'],
      properties: { name: { type: 'string' }, size: { type: 'integer', default: 1 } },
    },
  },
  tags: { type: 'array', 'x-kubernetes-list-type': 'set', items: { type: 'string' } },
  free: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true },
  mode: { type: 'string', default: 'fast' },
}

test("what is certainly unchanged is so in the server's dry run, and a prediction names the same objects", async (cluster) => {
  const { KQ_SEED = '1', KQ_RUNS = '1' } = process.env
  const seeds = Array.from({ length: 30 * Number(KQ_RUNS) }, (_, at) => Number(KQ_SEED) * 1000 + at)
  const all = (variant) => seeds.flatMap((seed) => randomObjects(cluster.group, `s${seed}`, seed, variant))
  await cluster.apply([definition(cluster.group, WIDGET), ...READER, ...all(0)], '--no-wait')
  for (const seed of seeds.slice(0, 3)) await cluster.kubectl(`set env deployment/s${seed} A=edited C=added`)
  const kinds = `deployments,services,configmaps,rolebindings,widgets.${cluster.group}`
  const stateOf = ({ kind, metadata: { name, labels, managedFields = [] }, ...rest }) => [
    `${kind}/${name}`,
    {
      ...rest,
      status: undefined,
      labels,
      owned: managedFields.find(({ manager }) => manager === 'kq')?.fieldsV1,
    },
  ]
  const before = new Map((await cluster.get(kinds)).items.map(stateOf))
  const objects = all(1)
  const requests = await cluster.proxy()
  const changed = async (flags) => {
    const { stdout } = expectRun(
      await cluster.sh(`kq diff --live -o json ${flags}`, { input: stream(objects) }),
      1,
    )
    return JSON.parse(stdout).modified.map(({ objectRef }) => `${objectRef.kind}/${objectRef.name}`)
  }
  const byServer = await changed('')
  const asked = new Set(
    requests.filter(({ method }) => method === 'PATCH').map(({ body }) => stateOf(JSON.parse(body))[0]),
  )
  const certain = objects.filter((one) => !asked.has(stateOf(one)[0]))
  assert.ok(
    certain.length > objects.length / 2 && byServer.length > 10,
    `${certain.length} certain, ${byServer.length} changed`,
  )
  const tried = await cluster.kubectl(
    'apply --server-side --field-manager kq --dry-run=server --show-managed-fields -o json -f -',
    certain,
  )
  for (const [id, state] of JSON.parse(tried).items.map(stateOf)) assert.equal(state, before.get(id), id)
  assert.equal(await changed('--context nobody'), byServer)
})

test('an unchanged object costs no request of its own, also after a hook', async (cluster) => {
  const objects = [
    ...Array.from({ length: 10 }, (_, at) => service(`s${at}`)),
    hook(configMap('hook'), 'pre-install,pre-upgrade'),
  ]
  await cluster.apply(objects, '--release r')
  const requests = await cluster.proxy(
    ({ url, method }, response) => method !== 'GET' && url.includes('/services') && answer(response, 500),
  )
  expectRun(await cluster.tryApply(objects, '--release r'), 0, [/10 unchanged/])
  assert.equal(
    requests.filter(({ url }) => url.includes('/services/')),
    [],
  )
})

test('an account that may only read gets a prediction, with no phantom defaults', async (cluster) => {
  await cluster.apply(READER)
  await cluster.apply([deployment('web'), service('web'), configMap('old')], '--release r')
  const input = stream(deployment('web', { image: 'app:2' }), service('web'), configMap('new'))
  const diff = async (flags, ...has) =>
    expectRun(await cluster.sh(`kq diff --live --release r ${flags}`, { input }), 1, has).stdout
  const byServer = await diff('')
  assert.is(await diff('--context nobody', /is a prediction/), byServer)
  assert.is(await diff('--no-preflight', /is a prediction/), byServer)
  expectRun(await cluster.sh('kq apply --release r --dry-run --context nobody', { input }), 1, [/cannot/])
})

test('drift is what was changed, added or deleted by hand, and by whom', async (cluster) => {
  await cluster.apply(READER)
  const objects = [
    deployment('web'),
    configMap('gone'),
    configMap('app', { a: '1', b: '2' }),
    secret('db', { password: 'swordfish' }),
  ]
  await cluster.apply([...objects, hook(job('migrate'), 'pre-install')], '--release r')
  const drift = (flags = '') =>
    cluster.sh(`kq diff --live --release r --revision deployed --context nobody ${flags}`)
  await cluster.kubectl('rollout restart deployment/web')
  assert.is(expectRun(await drift(), 0).stdout, '')
  await cluster.kubectl('set env deployment/web DEBUG=all')
  await cluster.kubectl('delete configmap gone')
  await cluster.kubectl(`patch configmap app --field-manager script -p '{"data":{"a":"9","b":null}}'`)
  await cluster.kubectl(`patch secret db -p '{"stringData":{"password":"marlinspike"}}'`)
  expectRun(
    await drift(),
    1,
    [/^- .*DEBUG/m, /env\[name="DEBUG"\] was added by kubectl-set/],
    [/swordfish|marlinspike|c3dvcmRm|bWFybGlu/],
  )
  const found = JSON.parse((await drift('-o json')).stdout).drift.map(
    ({ objectRef, field, change, manager }) =>
      [objectRef.name, field?.split('.').at(-1), change, manager].join(' ').trim(),
  )
  assert.equal(found.sort(), [
    'app a changed script',
    'app b deleted',
    'db password changed kubectl-patch',
    'gone  deleted',
    'web env[name="DEBUG"] added kubectl-set',
  ])
  expectRun(await cluster.sh('kq diff --live --release r --revision 7'), 2, [/revision 7/])
  expectRun(await cluster.sh('kq diff --live --revision 1'), 2, [/needs a release/])
})

test('a changed hook shows in the diff, and a test hook does not', async (cluster) => {
  const objects = (migrate, probe) => [
    configMap('app'),
    hook(job('migrate', { image: migrate }), 'pre-install,pre-upgrade'),
    hook(job('probe', { image: probe }), 'test'),
  ]
  for (const flags of ['', '--release r']) {
    await cluster.apply(objects('migrate:1', 'probe:1'), flags)
    const diff = (...images) => cluster.sh(`kq diff --live ${flags}`, { input: stream(objects(...images)) })
    expectRun(await diff('migrate:1', 'probe:2'), 0)
    expectRun(await diff('migrate:2', 'probe:1'), 1, [/^\+.*migrate:2/m])
  }
})

test.run()
