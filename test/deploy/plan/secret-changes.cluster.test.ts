import * as assert from 'uvu/assert'
import { clusterSuite } from '../../support/cluster.ts'
import { configMap, deployment, secret, stream } from '../../support/objects.ts'
import { expectRun, output } from '../../support/shell.ts'

const test = clusterSuite('--secret-changes')

const render = async (values, version) => {
  const web = deployment('web', { container: { envFrom: [{ secretRef: { name: 'db' } }] } })
  return [
    await output('kq hydrate', { input: stream(secret('db', values), web, configMap('app', { version })) }),
  ]
}

test('warn is the default, and refuse writes nothing', async (cluster) => {
  await cluster.apply([secret('db', { password: 'first' })])
  const second = [configMap('app'), secret('db', { password: 'second' })]
  expectRun(await cluster.tryApply(second, '--secret-changes refuse'), 1, [/value of password/], [/second/])
  assert.equal(await cluster.names(), [])
  expectRun(await cluster.tryApply(second), 0, [/warning: .*value of password/, /kq helm/])
})

test('keep holds live keys, adds new ones and restarts nothing, also in going back', async (cluster) => {
  const keep = '--release r --secret-changes keep --strict'
  await cluster.apply(await render({ password: 'first' }, '1'), keep)
  await cluster.apply(await render({ password: 'second', extra: 'added' }, '2'), keep)
  const { generation } = (await cluster.get('deployment web')).metadata
  await cluster.apply(await render({ password: 'third', extra: 'other' }, '3'), keep)
  expectRun(await cluster.sh('kq rollback r'), 0)
  assert.is((await cluster.get('configmap app')).data.version, '2')
  assert.equal(await cluster.secret('db'), { password: 'first', extra: 'added' })
  assert.is((await cluster.get('deployment web')).metadata.generation, generation)
})

test.run()
