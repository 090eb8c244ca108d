// The release cycle on the oldest Kubernetes that kq works with. K8S_OLDEST_BIN is a folder with that kube-apiserver and
// kube-controller-manager, and without it the test is skipped.
import { symlinkSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { Cluster } from '../support/cluster.ts'
import { startControlPlane } from '../support/control-plane.ts'
import { configMap, definition, deployment, hook, job, service, widget } from '../support/objects.ts'
import { expectRun, scratch, toolbox } from '../support/shell.ts'

const oldest = process.env.K8S_OLDEST_BIN
const withOldest = oldest ? test : test.skip

withOldest(
  'a release is installed, upgraded, compared, rolled back and deleted on Kubernetes 1.21',
  async () => {
    const programs = scratch()
    symlinkSync(join(toolbox, 'etcd'), join(programs, 'etcd'))
    for (const name of ['kube-apiserver', 'kube-controller-manager'])
      symlinkSync(resolve(oldest, name), join(programs, name))
    const plane = await startControlPlane(programs, { port: 0 })
    try {
      const cluster = new Cluster(plane, 'default')
      assert.match(await cluster.kubectl('get --raw /version'), '"minor": "21"')
      const objects = (image, name) => [
        definition(cluster.group),
        widget(cluster.group, 'w'),
        deployment('web', { image }),
        service('web'),
        configMap(name),
        hook(job('migrate'), 'pre-upgrade'),
      ]
      await cluster.apply(objects('app:1', 'old'), '--release r')
      await cluster.apply(objects('app:2', 'new'), '--release r --atomic')
      assert.equal([await cluster.image('web'), await cluster.names()], ['app:2', ['new']])
      expectRun(await cluster.sh('kq status r && kq history r --revision 2 | kq diff --live --release r'), 0)
      expectRun(await cluster.sh('kq rollback r'), 0)
      assert.equal([await cluster.image('web'), await cluster.names()], ['app:1', ['old']])
      expectRun(await cluster.sh('kq delete --release r'), 0)
      assert.equal(await cluster.names('configmaps,deployments,widgets'), [])
    } finally {
      plane.stop()
    }
  },
)

test.run()
