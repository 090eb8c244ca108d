import * as assert from 'uvu/assert'
import { LIFE, withChart } from '../../support/charts.ts'
import { Cluster, clusterSuite } from '../../support/cluster.ts'
import { expectRun } from '../../support/shell.ts'

const test = clusterSuite('a chart ends as it does under Helm')

const RELEASE = 'my.ledger'
const BOOKKEEPING =
  /^(meta\.helm\.sh|kq\.dev|deployment\.kubernetes\.io|batch\.kubernetes\.io)\/|managed-by$|controller-uid$/

/** One tool's namespace. What is random becomes a number, in the order of its first appearance. */
async function sideOf({ plane, namespace }, tool) {
  const cluster = new Cluster(plane, `${namespace}-${tool}`)
  await plane.createNamespace(cluster.namespace)
  const cwd = withChart(cluster.group)
  const seen = new Map()
  const numbered = (name, value) => {
    seen.set(name, [...new Set([...(seen.get(name) ?? []), value])])
    return seen.get(name).indexOf(value)
  }
  const plain = ({ kind, metadata: { name, uid, labels, annotations }, spec, data }) => {
    if (data?.password) data.password = numbered('password', data.password)
    // Helm races the server's discovery for the kinds that it has just created.
    if (tool === 'helm' && data?.hasOwnKind) data.hasOwnKind = 'true'
    const object = {
      incarnation: numbered(`${kind}/${name}`, uid),
      labels: { ...labels },
      annotations: { ...annotations },
      spec,
      data,
    }
    return [
      `${kind}/${name}`,
      JSON.parse(JSON.stringify(object, (key, value) => (BOOKKEEPING.test(key) ? undefined : value))),
    ]
  }
  return async (command, code) => {
    expectRun(await cluster.sh(command(LIFE[tool]), { cwd }), code)
    const kinds = `configmaps,secrets,serviceaccounts,pvc,deployments,jobs,accounts.${cluster.group}`
    const { items } = await cluster.get(`${kinds} -l '!kq.dev/record-of,owner!=helm'`)
    return Object.fromEntries(items.filter(({ metadata }) => !metadata.deletionTimestamp).map(plain))
  }
}

/** Runs a step with each tool, and gives what both have left. `differences` has the objects that only one of them has. */
async function bothOf(cluster) {
  const sides = await Promise.all(['helm', 'kq'].map((tool) => sideOf(cluster, tool)))
  return async (command, differences, code = 0) => {
    const [helm, kq] = await Promise.all(sides.map((side) => side(command, code)))
    for (const [name, tool] of Object.entries(differences)) {
      const has = { helm, kq }[tool]
      assert.ok(has[name], `${tool} has ${name}`)
      delete has[name]
    }
    assert.equal(kq, helm)
    return kq
  }
}

test('through install, a second run, upgrade, test, rollback and delete', async (cluster) => {
  const both = await bothOf(cluster)
  const argo = { 'ConfigMap/for-argo-only': 'helm' }
  const installed = await both(({ deploy }) => deploy(RELEASE, './chart'), argo)
  assert.is(installed['ConfigMap/seen'].data.hasOwnKind, 'true')
  const again = await both(({ deploy }) => deploy(RELEASE, './chart'), argo)
  assert.is(again['Job/migrate'].incarnation, 1)
  const upgraded = await both(({ deploy }) => deploy(RELEASE, './chart', '--set edition=2'), argo)
  assert.is(upgraded['Secret/database'].data.password, 0)
  assert.ok((await both((tool) => tool.test(RELEASE), argo))['ConfigMap/test-data'])
  assert.ok((await both(({ rollback }) => rollback(RELEASE), argo))['Job/unmigrate'])
  const left = await both((tool) => tool.delete(RELEASE), { 'PersistentVolumeClaim/data': 'kq' })
  assert.ok(left['ConfigMap/kept'] && left['Job/back-up'] && !left['Deployment/web'])
})

test('when a hook fails, and then a test', async (cluster) => {
  const both = await bothOf(cluster)
  const argo = { 'ConfigMap/for-argo-only': 'helm' }
  const failed = await both(({ deploy }) => deploy(RELEASE, './chart', '--set seed=crash'), argo, 1)
  assert.not.ok(failed['Job/seed'])
  await both(({ deploy }) => deploy(RELEASE, './chart', '--set probe=crash'), argo)
  await both((tool) => tool.test(RELEASE), argo, 1)
})

test.run()
