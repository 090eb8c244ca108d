// Times a chart's life with kq beside Helm, at 40 ms.
import { LIFE, withChart } from '../test/support/charts.ts'
import { Cluster } from '../test/support/cluster.ts'
import { startControlPlane } from '../test/support/control-plane.ts'
import { delayingProxy, listen } from '../test/support/network.ts'
import { configMap, deployment, service, stream } from '../test/support/objects.ts'
import { race } from './measure.ts'

const RUNS = 3

/** Forty more Deployments, each with its Service and config, make the chart as large as a big public one. */
const MORE =
  `{{- range until 40 }}\n---\n${stream(configMap('app-NUMBER', { edition: 'EDITION' }), service('app-NUMBER'), deployment('app-NUMBER', { image: 'app:EDITION', spec: { replicas: 0 } }))}{{- end }}\n`
    .replaceAll('NUMBER', '{{ . }}')
    .replaceAll('EDITION', 'v{{ $.Values.edition }}')

const STEPS = {
  install: ({ deploy }) => deploy('books', './chart'),
  'second run': ({ deploy }) => deploy('books', './chart'),
  upgrade: ({ deploy }) => deploy('books', './chart', '--set edition=2'),
  rollback: ({ rollback }) => rollback('books'),
  delete: (tool) => tool.delete('books'),
}

export async function benchCharts(toolbox) {
  const plane = await startControlPlane(toolbox)
  const proxy = delayingProxy(plane.port, 40)
  const port = await listen(proxy)
  const sideOf = async (tool, run) => {
    const cluster = new Cluster(plane, `${tool}-${run}`)
    await plane.createNamespace(cluster.namespace)
    return `cd ${withChart(cluster.group, { 'chart/templates/more.yaml': MORE })}; export KUBECONFIG=${cluster.kubeconfig(port)}`
  }
  const sides: Record<string, string[]> = { kq: [], helm: [] }
  for (const [tool, all] of Object.entries(sides))
    for (let run = 0; run < RUNS; run++) all.push(await sideOf(tool, run))
  for (const [step, command] of Object.entries(STEPS)) {
    const contenders = Object.entries(sides).map(([tool, all]) => [
      tool,
      (run) => `${all[run]}; ${command(LIFE[tool])}`,
    ])
    await race(`a chart at 40 ms, ${step}`, Object.fromEntries(contenders), { runs: RUNS })
  }
  proxy.close()
  plane.stop()
}
