import * as assert from 'uvu/assert'
import { clusterSuite, written } from '../../support/cluster.ts'
import {
  appliedOnce,
  claim,
  configMap,
  definition,
  hook,
  job,
  secret,
  stream,
  widget,
} from '../../support/objects.ts'
import { expectRun, output } from '../../support/shell.ts'

const test = clusterSuite('someone comes between the plan and the write')

/** Does something just before kq's first real write to such a path. */
async function justBefore(cluster, path, script, objects) {
  const { KUBECONFIG } = cluster.env
  let done
  await cluster.proxy(async ({ writes, url }) => {
    if (writes && url.includes(path))
      await (done ??= output(script, { env: { KUBECONFIG }, input: objects && stream(objects) }))
  })
}

test('--atomic does not delete a claim that kubectl made', async (cluster) => {
  await justBefore(cluster, 'claims/data', 'kubectl create -f -', [claim('data')])
  const objects = [claim('data'), configMap('a'), hook(job('post', { image: 'crash' }), 'post-install')]
  expectRun(await cluster.tryApply(objects, '--release app --atomic'), 1, [/data configured/, /rolled-back/])
  const { metadata } = await cluster.get('pvc data')
  assert.equal(
    [metadata.deletionTimestamp, metadata.annotations?.['kq.dev/release'], await cluster.names()],
    [undefined, undefined, []],
  )
})

test('what another release creates or adopts is not overwritten', async (cluster) => {
  for (const name of ['created', 'adopted']) {
    if (name === 'adopted') await cluster.apply([configMap(name)], `--release ${name}`)
    await justBefore(cluster, `configmaps/${name}`, `kq apply --release other-${name} --adopt`, [
      configMap(name, { v: 'theirs' }),
    ])
    expectRun(await cluster.tryApply([configMap(name, { v: 'ours' })], `--release ${name} --atomic`), 1, [
      /changed since the plan was made: it belongs to the release other/,
    ])
    assert.equal((await cluster.get(`configmap ${name}`)).data, { v: 'theirs' })
  }
})

test('an object that has come since the plan is counted before its CRD is deleted', async (cluster) => {
  await cluster.apply([definition(cluster.group)], '--release app')
  await justBefore(cluster, 'leases', 'kubectl create -f -', [widget(cluster.group, 'late')])
  expectRun(await cluster.sh('kq delete --release app --prune-all'), 0, [
    /1 object of the CRD \S+ will go with it/,
  ])
})

test('what is applied once is kept, and what has gone is made again', async (cluster) => {
  await cluster.apply([configMap('a')])
  await justBefore(cluster, '/', 'kubectl create -f - && kubectl delete configmap a', [
    secret('db', { v: 'theirs' }),
  ])
  const run = await cluster.apply([configMap('a', { v: 'new' }), appliedOnce(secret('db', { v: 'ours' }))])
  expectRun(run, 0, [/a created/, /db unchanged/])
  assert.equal(await cluster.secret('db'), { v: 'theirs' })
})

test('a hook whose reply is lost runs once', async (cluster) => {
  let losses = 1
  const requests = await cluster.proxy((seen) => void (seen.loseReply = seen.writes && losses-- > 0))
  expectRun(await cluster.apply([hook(job('migrate'), 'pre-install')]), 0, [/migrate created/])
  assert.not.ok(written(requests).includes('-jobs/migrate'))
})

test('a claim is not deleted because it became a hook, in that run or a later one', async (cluster) => {
  await cluster.apply([claim('data'), configMap('a')], '--release app')
  const { uid } = (await cluster.get('pvc data')).metadata
  for (const policy of ['before-hook-creation', 'before-hook-creation,hook-succeeded']) {
    await cluster.apply(
      [hook(claim('data'), 'pre-upgrade', { 'helm.sh/hook-delete-policy': policy }), configMap('a')],
      '--release app',
    )
    const { metadata } = await cluster.get('pvc data')
    assert.equal([metadata.uid, metadata.deletionTimestamp], [uid, undefined])
  }
})

test.run()
