import { kubeconfigFile } from '../test/support/cluster.ts'
import { kubeconfigFor, startControlPlane } from '../test/support/control-plane.ts'
import { delayingProxy, listen } from '../test/support/network.ts'
import { configMap, object, service, stream } from '../test/support/objects.ts'
import { output, scratch } from '../test/support/shell.ts'
import { race } from './measure.ts'

const RUNS = 3
const MAKERS = [configMap, service, (name) => object('v1', 'ServiceAccount', name)]

export async function benchApply(toolbox) {
  const plane = await startControlPlane(toolbox)
  const objects = Array.from({ length: 500 }, (_, index) => MAKERS[index % MAKERS.length](`object-${index}`))
  const cwd = scratch({ 'in.yaml': stream(objects) })
  const proxy = delayingProxy(plane.port, 40)
  for (const [latency, port] of [
    [40, await listen(proxy)],
    [0, plane.port],
  ]) {
    const env = { KUBECONFIG: kubeconfigFile(kubeconfigFor(`https://127.0.0.1:${port}`, plane.server.cert)) }
    const namespace = (tool, run) => `${tool}-${latency}-${run}`
    for (let run = 0; run < RUNS; run++) {
      for (const tool of ['kq', 'kubectl'])
        await output(`kubectl create namespace ${namespace(tool, run)}`, { env })
    }
    const contenders = {
      kq: (run) => `kq apply -n ${namespace('kq', run)} <in.yaml`,
      kubectl: (run) => `kubectl apply --server-side -n ${namespace('kubectl', run)} -f in.yaml`,
    }
    for (const pass of ['first', 'unchanged']) {
      await race(`apply, 500 objects at ${latency} ms, ${pass}`, contenders, { cwd, env, runs: RUNS })
    }
  }
  proxy.close()
  plane.stop()
}
