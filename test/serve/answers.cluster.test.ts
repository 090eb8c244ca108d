// The same requests go to the embedded server and to a real one, and the answers have to agree.
import * as assert from 'uvu/assert'
import { removeIn } from '../../src/yaml/value/values.ts'
import { eventually, ownClusterSuite } from '../support/cluster.ts'
import { configMap, deployment, object, rbac, secret, service } from '../support/objects.ts'
import { APPLY, clientOf, withServer } from '../support/served.ts'

const test = ownClusterSuite('kq serve against a real server')

const patchOf = (type) => ({ 'content-type': `application/${type}-patch+json` })
const as = (form) => ({ accept: `application/json;as=${form};g=meta.k8s.io;v=v1` })
const withMetadata = (base, metadata) => ({ ...base, metadata: { ...base.metadata, ...metadata } })

/** `script` talks to one server and notes what it sees. `NS` in a path is the test's namespace. */
function agree(name, script) {
  test(name, async ({ plane, namespace }) => {
    const run = async (client) => {
      const seen = []
      const call = async (line, body?, headers?) => {
        const reply = await client.call(line.replace('/NS/', `/namespaces/${namespace}/`), body, headers)
        const { reason, message, details } = reply.code >= 400 ? (reply.body ?? {}) : {}
        // These refusals are worded alike, since people and tools read them.
        const isExact = /^Apply failed|already exists$|" not found$|has been modified/.test(message)
        seen.push({
          line: line.split('?')[0],
          code: reply.code,
          reason,
          ...(isExact && { message, details }),
        })
        return reply.body
      }
      await script(call, (value) => seen.push(value), namespace, client)
      return JSON.stringify(seen, sorted, 1)
    }
    const real = await run(clientOf(`https://127.0.0.1:${plane.port}`, plane.server.cert, 'admin'))
    await withServer([object('v1', 'Namespace', namespace)], async (client) =>
      assert.fixture(await run(client), real),
    )
  })
}

function sorted(_, value) {
  const isMap = value?.constructor === Object
  return isMap ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value
}

const ownersOf = ({ metadata }) =>
  Object.fromEntries(
    (metadata.managedFields ?? [])
      .filter(({ subresource }) => subresource !== 'status')
      .map(({ manager, operation, subresource = '', fieldsV1 }) => [
        `${manager} ${operation} ${subresource}`,
        fieldsV1,
      ]),
  )

agree('a Lease is a lock', async (call, note) => {
  const leases = '/apis/coordination.k8s.io/v1/NS/leases'
  const lease = object('coordination.k8s.io/v1', 'Lease', 'a', { spec: { holderIdentity: 'one' } })
  const first = await call(`POST ${leases}`, lease)
  await call(`POST ${leases}`, lease)
  const second = await call(`PUT ${leases}/a`, { ...first, spec: { holderIdentity: 'two' } })
  note(Object.keys(ownersOf(second)))
  await call(`PUT ${leases}/a`, first)
  await call(`DELETE ${leases}/a`, { preconditions: { uid: 'other' } })
  await call(`DELETE ${leases}/a`, { preconditions: { resourceVersion: first.metadata.resourceVersion } })
  await call(`DELETE ${leases}/a`, { dryRun: ['All'] })
  note((await call(`GET ${leases}/a`)).spec)
  note((await call(`DELETE ${leases}/a`, { preconditions: { uid: first.metadata.uid } })).status)
  await call(`GET ${leases}/a`)
})

agree('bad requests', async (call) => {
  const maps = '/api/v1/NS/configmaps'
  await call(`POST ${maps}`, configMap('a'))
  await call('POST /api/v1/namespaces/nowhere/configmaps', configMap('a'))
  await call(`POST ${maps}`, configMap(''))
  await call(`POST ${maps}`, configMap('a/b'))
  await call(`POST ${maps}`, secret('b', {}))
  await call(`POST ${maps}`, '{"kind":')
  await call(`POST ${maps}`, 'a', { 'content-type': 'text/plain' })
  await call(`POST ${maps}`, withMetadata(configMap('b'), { namespace: 'default' }))
  await call(`POST ${maps}?fieldValidation=Strict`, { ...configMap('b'), dat: {} })
  await call(`PUT ${maps}/a`, configMap('b'))
  await call(`PUT ${maps}/b`, configMap('b'))
  await call(`PUT ${maps}`, configMap('b'))
  await call(`PATCH ${maps}/a`, {})
  await call(`PATCH ${maps}/a`, configMap('a'), APPLY)
  await call(`PATCH ${maps}/a`, {}, patchOf('json'))
  await call(`PATCH ${maps}/a`, { metadata: { name: 'b' } }, patchOf('merge'))
  await call(`PATCH ${maps}/a`, [{ op: 'test', path: '/data/key', value: 'other' }], patchOf('json'))
  for (const rest of ['/a/status', '?labelSelector=a%20b', '?fieldSelector=a=b', '?continue=a', '?limit=a'])
    await call(`GET ${maps}${rest}`)
  await call(`GET ${maps}`, undefined, { accept: 'text/html' })
  await call('GET /api', undefined, { authorization: 'Bearer wrong' })
})

agree('server-side apply shares, contests and removes fields', async (call, note) => {
  const path = '/apis/apps/v1/NS/deployments/web'
  const env = (...names) => names.map((name) => ({ name, value: name }))
  const look = (live) => {
    const [{ env: variables, image }] = live.spec?.template.spec.containers ?? [{}]
    if (image) note([variables, image, live.spec.replicas, live.metadata.labels, ownersOf(live)])
  }
  const apply = async (query, body) => look(await call(`PATCH ${path}?fieldManager=${query}`, body, APPLY))
  const web = (container, spec = { replicas: 0 }) => deployment('web', { container, spec })
  const partial = (container) =>
    object('apps/v1', 'Deployment', 'web', {
      spec: { template: { spec: { containers: [{ name: 'app', ...container }] } } },
    })

  await apply('a&dryRun=All', web({}))
  await call(`GET ${path}`)
  await apply(
    'a',
    withMetadata(web({ env: env('A', 'B'), ports: [{ containerPort: 80 }] }), { labels: { x: 'y' } }),
  )
  await apply('b', partial({ env: env('B', 'C') }))
  await apply('b', partial({ env: env('B', 'C'), image: 'app:2' }))
  await apply('b&force=true', partial({ env: env('B', 'C'), image: 'app:2' }))
  await apply('a', web({ env: env('D'), image: 'app:2' }))
  note((await call(`PATCH ${path}/scale?fieldManager=c`, { spec: { replicas: 1 } }, patchOf('merge'))).spec)
  await apply('a', web({ env: env('D'), image: 'app:2' }))
  await apply('a', web({ env: env('D'), image: 'app:2' }, {}))
  look(
    await call(
      `PATCH ${path}?fieldManager=d`,
      partial({ env: [{ name: 'D', value: 'd' }] }),
      patchOf('strategic-merge'),
    ),
  )
  await apply('a', web({ env: env('D'), image: 'app:2' }, {}))
})

agree('an unchanged apply writes nothing, and owners can be rewritten', async (call, note) => {
  const path = '/api/v1/NS/configmaps/a'
  const apply = (manager, data) => call(`PATCH ${path}?fieldManager=${manager}`, configMap('a', data), APPLY)
  const odd = JSON.parse('{"__proto__": "1", "b": "2"}')
  const [first, second] = [await apply('old', odd), await apply('old', odd)]
  note([first.metadata.resourceVersion === second.metadata.resourceVersion, Object.entries(second.data)])
  const rename = { op: 'replace', path: '/metadata/managedFields/0/manager', value: 'new' }
  const guard = { op: 'replace', path: '/metadata/resourceVersion', value: first.metadata.resourceVersion }
  note(Object.keys(ownersOf(await call(`PATCH ${path}`, [rename, guard], patchOf('json')))))
  await call(`PATCH ${path}`, [guard], patchOf('json'))
  note((await apply('new', { b: '3' })).data)
})

agree('lists are selected, paged and cut down to their metadata', async (call, note, namespace) => {
  const names = ({ items }) => items.map(({ metadata }) => metadata.name)
  for (const name of ['c', 'a', 'd', 'b']) {
    const labels = { test: namespace, name }
    await call(
      'POST /api/v1/NS/secrets',
      withMetadata({ ...secret(name, { k: 'v' }), type: name }, { labels }),
    )
  }
  const query = `/api/v1/secrets?labelSelector=test=${namespace},name!=b&limit=2`
  const page = await call(`GET ${query}`)
  const last = await call(`GET ${query}&continue=${page.metadata.continue}`)
  note([names(page), page.items[0].data, names(last), last.metadata.continue])
  note(names(await call('GET /api/v1/NS/secrets?fieldSelector=type!=a,metadata.name!=d')))
  const { kind, items } = await call('GET /api/v1/NS/secrets', undefined, as('PartialObjectMetadataList'))
  note([kind, Object.keys(items[0]).sort(), items[0].kind])
  note(names(await call('DELETE /api/v1/NS/secrets?labelSelector=name=a')))
  note(names(await call('GET /api/v1/NS/secrets')))
})

agree('tables have the same columns and cells', async (call, note) => {
  const selector = {
    matchLabels: { b: '1' },
    matchExpressions: [{ key: 'a', operator: 'In', values: ['y', 'x'] }],
  }
  const backend = { service: { name: 'a', port: { number: 80 } } }
  const roleRef = { apiGroup: 'rbac.authorization.k8s.io', kind: 'Role', name: 'r' }
  const samples = {
    deployments: deployment('a', { spec: { replicas: 0 } }),
    services: service('a', { clusterIP: 'None', ports: [{ port: 53, protocol: 'UDP' }] }),
    secrets: secret('a', { k: 'v' }),
    rolebindings: rbac('RoleBinding', 'a', {
      roleRef,
      subjects: [{ kind: 'ServiceAccount', name: 's', namespace: 'n' }],
    }),
    networkpolicies: object('networking.k8s.io/v1', 'NetworkPolicy', 'a', {
      spec: { podSelector: selector },
    }),
    ingresses: object('networking.k8s.io/v1', 'Ingress', 'a', {
      spec: { defaultBackend: backend, rules: [{ host: 'a.test' }] },
    }),
  }
  for (const [plural, sample] of Object.entries(samples)) {
    const path = `/${sample.apiVersion === 'v1' ? 'api' : 'apis'}/${sample.apiVersion}/NS/${plural}`
    await call(`POST ${path}`, sample)
    const { columnDefinitions, rows } = await call(`GET ${path}/a`, undefined, as('Table'))
    const cells = columnDefinitions.map(({ name, priority }, at) => [
      name,
      priority,
      name === 'Age' || rows[0].cells[at],
    ])
    note([cells, rows[0].object.kind])
  }
})

agree('discovery', async (call, note) => {
  for (const path of ['/apis/apps/v1', '/apis/batch/v1', '/apis/coordination.k8s.io/v1']) {
    const { resources } = await call(`GET ${path}`)
    note(resources.map((resource) => removeIn(resource, ['storageVersionHash'])))
  }
  note((await call('GET /apis/autoscaling')).versions)
  const accept = 'application/json;g=apidiscovery.k8s.io;v=v2;as=APIGroupDiscoveryList'
  const { items } = await call('GET /apis', undefined, { accept })
  note(
    items
      .map(({ metadata, versions }) =>
        [
          metadata.name,
          ...versions.flatMap(({ resources }) => resources.map((one) => one.resource).sort()),
        ].join(' '),
      )
      .sort(),
  )
})

agree('reviews of others go by the roles and bindings', async (call, note, namespace, client) => {
  const rules = [
    { verbs: ['get'], apiGroups: [''], resources: ['secrets'], resourceNames: ['a'] },
    { verbs: ['*'], apiGroups: ['apps'], resources: ['*/scale'] },
  ]
  const roleRef = { apiGroup: 'rbac.authorization.k8s.io', kind: 'Role', name: 'r' }
  const base = 'POST /apis/rbac.authorization.k8s.io/v1/NS'
  await call(`${base}/roles`, rbac('Role', 'r', { rules }))
  await call(
    `${base}/rolebindings`,
    rbac('RoleBinding', 'r', { roleRef, subjects: [{ kind: 'ServiceAccount', name: 'web' }] }),
  )
  const user = { 'impersonate-user': `system:serviceaccount:${namespace}:web` }
  const may = async (asked) => {
    const spec = { resourceAttributes: { namespace, ...asked } }
    const reply = await client.call(
      'POST /apis/authorization.k8s.io/v1/selfsubjectaccessreviews',
      { spec },
      user,
    )
    return reply.body.status.allowed
  }
  // A real server's authoriser hears of a binding a moment after it is written.
  await eventually(() => may({ verb: 'get', resource: 'secrets', name: 'a' }))
  for (const asked of [
    { verb: 'get', resource: 'secrets', name: 'a', namespace: 'default' },
    { verb: 'get', resource: 'secrets' },
    { verb: 'patch', group: 'apps', resource: 'deployments', subresource: 'scale' },
    { verb: 'patch', group: 'apps', resource: 'deployments' },
  ])
    note(await may(asked))
  note((await call('POST /apis/authentication.k8s.io/v1/selfsubjectreviews', {}, user)).status)
})

test.run()
