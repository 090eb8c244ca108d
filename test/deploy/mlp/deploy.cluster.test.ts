import * as assert from 'uvu/assert'
import { clusterSuite, eventually, written } from '../../support/cluster.ts'
import { hasPeers, peerFile } from '../../support/corpus.ts'
import {
  annotated,
  configMap,
  configMaps,
  deployment,
  job,
  object,
  rbac,
  secret,
  stream,
} from '../../support/objects.ts'
import { expectRun } from '../../support/shell.ts'

const test = clusterSuite('kq deploy')
const withPeers = hasPeers ? test : test.skip
const SMART = '--deploy-type smart_deploy'
const [DEPLOY, DEPENDENCIES] = ['deploy', 'dependencies'].map((word) => `mia-platform.eu/${word}-checksum`)

const tryDeploy = (cluster, objects, flags = '') =>
  cluster.sh(`kq deploy -f - ${flags}`, { input: stream(objects) })
const deploy = async (cluster, objects, flags = '') => expectRun(await tryDeploy(cluster, objects, flags), 0)
const deployFolder = async (cluster, folder, flags = '') =>
  expectRun(await cluster.sh(`kq deploy -f "${peerFile(folder)}" ${flags}`), 0)
const templateOf = async (cluster, name) =>
  (await cluster.get(`deployment ${name}`)).spec.template.metadata.annotations ?? {}
const rollouts = async (cluster, name) =>
  (await cluster.names('replicasets')).filter((one) => one.startsWith(`${name}-`)).length
const reader = (name, options = {}) =>
  deployment(name, { container: { envFrom: [{ configMapRef: { name: 'settings' } }] }, ...options })

test('deploy_all restarts everything, and smart_deploy what has changed', async (cluster) => {
  const once = (password) => annotated(secret('login', { password }), { 'mia-platform.eu/deploy': 'once' })
  const objects = (value, password) => [
    configMap('settings', { value }),
    once(password),
    reader('web', { image: 'app:1.2.3' }),
    deployment('db', { image: 'db:1.2-alpine', volumes: [{ name: 'v', secret: { secretName: 'login' } }] }),
  ]
  const counts = async () => [await rollouts(cluster, 'web'), await rollouts(cluster, 'db')]
  await deploy(cluster, objects('1', 'a'))
  await deploy(cluster, objects('1', 'a'))
  assert.equal(await counts(), [2, 2])
  expectRun(await deploy(cluster, objects('1', 'b'), SMART), 0, [/done: 4 unchanged/])
  await deploy(cluster, objects('2', 'b'), SMART)
  assert.equal(await counts(), [3, 2])
  await deploy(cluster, objects('2', 'b'), `${SMART} --force-deploy-when-no-semver`)
  assert.equal(await counts(), [3, 3])
  expectRun(await cluster.sh('kq rollback mlp 2'), 0, [/web configured/, /db unchanged/])
  expectRun(
    await tryDeploy(cluster, [reader('web', { image: 'a:b:c' })], `${SMART} --force-deploy-when-no-semver`),
    2,
    [/not valid/],
  )
})

const apps = (kind, names) => ({
  [kind]: { kind: { Group: 'apps', Version: 'v1', Kind: kind }, resources: names },
})
const INVENTORIES = {
  'its ConfigMap': (ns) =>
    configMap('eu.mia-platform.mlp', {
      [`${ns}_web_apps_Deployment`]: '',
      [`${ns}_settings__ConfigMap`]: '',
      [`${ns}_old__ConfigMap`]: '',
      [`${ns}_a__b_rbac.authorization.k8s.io_Role`]: '',
      [`${ns}_x_vanished.test_Widget`]: '',
      junk: '',
    }),
  'its old Secret': () =>
    secret('resources-deployed', {
      resources: JSON.stringify({
        ...apps('Deployment', ['web']),
        ConfigMap: { kind: { Group: '', Version: 'v1', Kind: 'ConfigMap' }, resources: ['settings', 'old'] },
        Role: {
          kind: { Group: 'rbac.authorization.k8s.io', Version: 'v1', Kind: 'Role' },
          resources: ['a:b'],
        },
      }),
    }),
  'its oldest Secret': () =>
    secret('resources-deployed', {
      resources: JSON.stringify({
        ConfigMap: {
          kind: 'ConfigMap',
          Mapping: { Group: '', Version: 'v1', Resource: 'configmaps' },
          resources: ['old'],
        },
        Role: {
          kind: 'Role',
          Mapping: { Group: 'rbac.authorization.k8s.io', Version: 'v1', Resource: 'roles' },
          resources: ['a:b'],
        },
      }),
    }),
}

for (const [format, inventory] of Object.entries(INVENTORIES)) {
  test(`an install of mlp is taken over from ${format}, without a restart`, async (cluster) => {
    const running = reader('web')
    running.spec.template.metadata.annotations = { [DEPLOY]: 'then', [DEPENDENCIES]: 'as-mlp-had-it' }
    const installed = [
      running,
      ...configMaps('settings old stranger'),
      rbac('Role', 'a:b', {}),
      inventory(cluster.namespace),
    ]
    await cluster.kubectl('apply --server-side --field-manager mlp -f -', installed)
    const objects = [reader('web'), configMap('settings')]
    await deploy(cluster, objects, SMART)
    expectRun(await deploy(cluster, objects, SMART), 0, [/2 unchanged/])
    assert.is(await rollouts(cluster, 'web'), 1)
    assert.equal(await cluster.names('configmaps,secrets,roles'), ['settings', 'stranger'])
    assert.not.ok(
      (await cluster.get('deployment web')).metadata.managedFields.some(({ manager }) => manager === 'mlp'),
    )
    await deploy(cluster, [reader('web'), configMap('settings', { key: 'new' })], SMART)
    assert.is(await rollouts(cluster, 'web'), 2)
  })
}

test('filtered jobs run alone and in order, with retries, and are left out otherwise', async (cluster) => {
  const filtered = (name, image, more = {}) =>
    annotated(job(name, { image }), { 'mia-platform.eu/deploy': 'pre', ...more })
  const optional = filtered('z-optional', 'crash', { 'mia-platform.eu/deploy-optional': 'true' })
  const flags = '--filtered-job-annotation pre --filtered-job-max-retries 1'
  const objects = [configMap('a'), optional, filtered('good', 'app')]
  const { stdout } = await deploy(cluster, objects, flags)
  assert.equal(stdout.match(/[\w-]+(?= created)/g), ['z-optional', 'z-optional', 'good'])
  assert.equal(await cluster.names('configmaps,jobs'), ['good', 'z-optional'])
  expectRun(await deploy(cluster, objects), 0, [/Job\/good is skipped/, /done: 1 created/])
  expectRun(await deploy(cluster, objects, '--filtered-job-annotation other'), 0, [/nothing to run/])

  const stuck = [filtered('good', 'app'), filtered('stuck', 'missing'), filtered('never', 'app')]
  const limits = '--filtered-job-annotation pre --filtered-job-max-retries 0 --filtered-job-timeout 4s'
  expectRun(await tryDeploy(cluster, stuck, limits), 1, [
    /good created/,
    /did not end within 4s/,
    /never skipped/,
  ])
  assert.equal(await cluster.names('jobs'), ['good', 'stuck', 'z-optional'])
})

test('the namespace is ensured, and a run that may not do that fails', async (cluster) => {
  const flags = `-n ${cluster.namespace}-new`
  expectRun(await tryDeploy(cluster, configMaps('a'), `${flags} --ensure-namespace=false`), 1, [
    /does not exist/,
  ])
  expectRun(await tryDeploy(cluster, configMaps('a'), `${flags} --context nobody`), 1, [/forbidden/])
  await deploy(cluster, configMaps('a'), `${flags} --timeout 0s --wait=false`)
  assert.is((await cluster.json(`releases ${flags}`))[0].objects, 1)
})

withPeers("mlp's own scenarios", async (cluster) => {
  await deployFolder(cluster, 'mlp/e2e/apply-resources', '--release first')
  expectRun(await cluster.sh('kq status first && kq delete --release first'), 0)
  await deployFolder(cluster, 'mlp/e2e/smart-deploy/stage1')
  const before = await templateOf(cluster, 'test')
  await deployFolder(cluster, 'mlp/e2e/smart-deploy/stage2', SMART)
  const after = await templateOf(cluster, 'test')
  assert.ok(before[DEPLOY] && after[DEPLOY] === before[DEPLOY])
  assert.is.not(after[DEPENDENCIES], before[DEPENDENCIES])
  assert.is((await cluster.get('deployment test')).metadata.generation, 2)
  assert.not.ok(await cluster.get('secret test'))
})

withPeers('external secrets are ready before what reads them is written', async (cluster) => {
  expectRun(await cluster.sh(`kq apply -f "${peerFile('mlp/e2e/crds')}"`), 0)
  const { versions } = (await cluster.get('crd externalsecrets.external-secrets.io')).spec
  const apiVersion = `external-secrets.io/${versions.find(({ storage }) => storage).name}`
  const store = object(apiVersion, 'SecretStore', 'vault', { spec: { provider: { fake: { data: [] } } } })
  const fetched = object(apiVersion, 'ExternalSecret', 'fetched', {
    spec: { secretStoreRef: { name: 'vault' }, target: { name: 'login' } },
  })
  const web = deployment('web', { container: { envFrom: [{ secretRef: { name: 'login' } }] } })
  const requests = await cluster.proxy()
  const running = cluster.start('kq apply', [web, fetched, store])
  for (const what of ['secretstores/vault', 'externalsecrets/fetched']) {
    await eventually(() => cluster.get(what))
    assert.is(written(requests).at(-1), what)
    await cluster.kubectl(
      `patch ${what} --subresource status --type merge -p '{"status":{"conditions":[{"type":"Ready","status":"True"}]}}'`,
    )
  }
  expectRun(await running.done, 0, [/web created/])
  await deploy(cluster, [web, fetched, store])
  const { annotations } = (await cluster.get('deployment web')).metadata
  assert.is(
    annotations['config.kubernetes.io/depends-on'],
    `external-secrets.io/namespaces/${cluster.namespace}/ExternalSecret/fetched`,
  )
})

withPeers("jpl's own scenarios", async (cluster) => {
  const tryApply = (folder, release, mend = 'cat') => {
    const files = `for f in "${peerFile('jpl/e2e', folder)}"/*; do echo ---; sed "s/{{ .Namespace }}/$NS/" "$f"; echo; done`
    return cluster.sh(`${files} | ${mend} | kq apply --release ${release}`)
  }
  const apply = async (...args) => expectRun(await tryApply(...args), 0)
  await apply('simple-apply/first', 'simple')
  expectRun(await apply('simple-apply/second', 'simple'), 0, [/configured/], [/created|deleted/])
  expectRun(await cluster.sh('kq delete --release simple'), 0)
  await apply('crds', 'crds')
  await apply('complete-suite/apply-first', 'suite')
  // The update has a misplaced key on purpose. jpl applies the rest and prunes all the same.
  expectRun(await tryApply('complete-suite/apply-update', 'suite'), 1, [
    /type: unknown field/,
    /nothing was written/,
  ])
  const mended = await apply('complete-suite/apply-update', 'suite', 'kq remove type service')
  expectRun(mended, 0, [/ingressroute\S+ deleted/, / 1 deleted/])
  expectRun(await apply('complete-suite/apply-cluster', 'cluster'), 0, [/2 created/])
  await apply('generator-apply', 'generator')
  assert.equal([(await cluster.names('cronjobs')).length, (await cluster.names('jobs')).length], [2, 1])
  const own = `sed "s/{{ .Namespace }}/$NS-own/" "${peerFile('jpl/e2e/simple-apply/namespace/allresources.yaml')}"`
  expectRun(await cluster.sh(`${own} | kq apply --release own -n $NS-own`), 0, [/3 created/])
})

test.run()
