// What kq copies from kubectl, held to kubectl.
import { readFileSync } from 'node:fs'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { configMap, deployment, stream } from '../../support/objects.ts'
import { output, scratch, toolbox } from '../../support/shell.ts'
import { valuesOf } from '../../support/text.ts'

const withToolbox = toolbox ? test : test.skip

const FORMATS = [
  'jsonpath={.items[*].metadata.name}',
  'jsonpath={.kind} has {.items[0].kind}, {.items[-1].kind} and {.items[1:3].kind}',
  'jsonpath={range .items[*]}{.metadata.name}{"\\t"}{range .spec.template.spec.containers[*]}{.image}{","}{end}{"\\n"}{end}',
  'jsonpath={.items[?(@.kind=="Service")].spec.selector}',
  "jsonpath={.items[?(@.spec.replicas>1)].metadata.name}|{.items[?(@.data)].metadata.name}|{.items[?(@.kind!='Service')].kind}",
  'jsonpath={.items[*].metadata.labels.app\\.kubernetes\\.io/name}{.items[*].nothing}',
  "jsonpath={.items[0,1]['kind','apiVersion']}{$.items[::2].kind}",
  'jsonpath={..containerPort}{.items[*].data.page}{.items[?(@.kind=="ConfigMap")].data}',
  'custom-columns=NAME:.metadata.name,N:spec.replicas,IMAGES:{.spec.template.spec.containers[*].image},K:.kind',
  'custom-columns=SELECTOR:.spec.selector,PORTS:.spec.ports[*].port,ARGS:..args',
]

withToolbox('-o jsonpath and -o custom-columns print what kubectl does', async () => {
  const more = stream(
    {
      ...configMap('z', { page: '<a> & "b"' }),
      metadata: { name: 'z', labels: { 'app.kubernetes.io/name': 'letters' } },
    },
    deployment('zz', { container: { args: ['-v', 'x y'] } }),
  )
  const files = Object.fromEntries(FORMATS.map((format, at) => [`${at}.format`, format]))
  const cwd = scratch({
    ...files,
    'in.yaml': `${readFileSync('fixtures/shop/rendered.yaml', 'utf8')}---\n${more}`,
  })
  const script = `kubectl get configmaps,services,deployments -o yaml >list.yaml
    for f in *.format; do kubectl get configmaps,services,deployments -o "$(<$f)" >$f.kubectl; kq get -o "$(<$f)" -f list.yaml >$f.kq; done`
  await output('kq serve -f in.yaml -- bash -ec "$SCRIPT"', { cwd, env: { SCRIPT: script } })
  for (const [at, format] of FORMATS.entries()) {
    const [ours, theirs] = ['kq', 'kubectl'].map((tool) =>
      readFileSync(`${cwd}/${at}.format.${tool}`, 'utf8'),
    )
    assert.ok(theirs.length > 5, format)
    assert.is(ours, theirs, format)
  }
})

withToolbox('set-env gives the variables that kubectl set env does', async () => {
  const env = [
    { name: 'A', valueFrom: { fieldRef: { fieldPath: 'metadata.name' } } },
    { name: 'B', value: 'b' },
  ]
  const web = deployment('web', { container: { env }, initContainers: [{ name: 'init', image: 'app:1' }] })
  const cwd = scratch({
    'all.yaml': stream(web, configMap('c', { 'log.level': '1', b: '2' })),
  })
  const pairs = [
    ['A=1 C=a=b B-'],
    ['A=1 --containers=in* --prefix=X_'],
    ['--from-configmap c --prefix X_', '--from configmap/c --prefix X_'],
    ['--from-configmap c --keys b', '--from configmap/c --keys b'],
  ]
  const script = pairs.map(
    ([ours, theirs = ours]) =>
      `echo ---; kq set-env ${ours} -f all.yaml | kq get deploy; echo ---; kubectl set env deploy/web ${theirs} --dry-run=client -o yaml`,
  )
  const results = valuesOf(
    await output('kq serve -f all.yaml -- bash -fec "$SCRIPT"', { cwd, env: { SCRIPT: script.join('\n') } }),
  )
  // kubectl takes the keys of a ConfigMap in no order.
  const sorted = (list) => list?.toSorted((a, b) => a.name.localeCompare(b.name))
  const variables = results.map(
    ({
      spec: {
        template: { spec },
      },
    }) => [spec.containers[0].env, spec.initContainers[0].env].map(sorted),
  )
  for (const [at, [words]] of pairs.entries()) assert.equal(variables[2 * at], variables[2 * at + 1], words)
})

test.run()
