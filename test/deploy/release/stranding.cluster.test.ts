import { readFileSync } from 'node:fs'
import * as assert from 'uvu/assert'
import { Client } from '../../../src/cluster/client.ts'
import { resolveConnection } from '../../../src/cluster/connection.ts'
import { Store } from '../../../src/deploy/release/store.ts'
import { clusterSuite, kubeconfigFile } from '../../support/cluster.ts'
import { configMap } from '../../support/objects.ts'
import { scratch } from '../../support/shell.ts'
import { refusal } from '../../support/text.ts'

const test = clusterSuite('a release in default, seen from a pod')

test("it is refused to look for it in the pod's namespace", async (cluster) => {
  const { namespace, plane } = cluster
  const kubeconfig = kubeconfigFile(JSON.parse(readFileSync(plane.kubeconfig, 'utf8')))
  const pod = { KUBERNETES_SERVICE_HOST: '127.0.0.1', KUBERNETES_SERVICE_PORT: String(plane.port) }
  const client = new Client(resolveConnection({ kubeconfig }, pod, scratch({ token: 'admin', namespace })))
  const store = new Store(client, { name: namespace, namespace })
  assert.is(await store.read(), undefined)
  await cluster.apply([configMap(namespace)], `--release ${namespace} -n default`)
  assert.match(await refusal(() => store.read()), 'Pass -n default')
  await cluster.sh(`kq delete --release ${namespace} -n default`)
  client.close()
})

test.run()
