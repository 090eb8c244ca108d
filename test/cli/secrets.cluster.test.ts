// Plants a marker in Secrets, env files and tokens, and drives every command into its failures.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import * as assert from 'uvu/assert'
import { limiter } from '../../src/base/async.ts'
import { clusterSuite } from '../support/cluster.ts'
import { configMap, deployment, job, secret, stream } from '../support/objects.ts'
import { output, scratch } from '../support/shell.ts'

const test = clusterSuite('secret values')
const M = 'Zebra7Marker9Quilt'
const BASE64 = btoa(M)
const LEAK = new RegExp(`Marker9|${BASE64.slice(4, 16)}`, 'i')

const HEAD = 'apiVersion: v1\nkind: Secret\nmetadata:\n  name: s\n'
const GOOD = `${HEAD}stringData:\n  k: ${M}\n`
const UNREADABLE = [
  ...[
    `"${M}`,
    `*${M}`,
    `!${M} x`,
    `!!int ${M}`,
    `@${M}`,
    `${M}: x: y`,
    `[${M}`,
    `"\\q${M}"`,
    `|${M}`,
    `{${M}}: x`,
  ].map((value) => `${HEAD}stringData:\n  k: ${value}\n`),
  `${GOOD} ${M}\n\t${M}\n`,
  `%${M}\n---\n${GOOD}  <<: ${M}\n`,
  `{"apiVersion": "v1", "kind": "Secret", "stringData": {"k": ${M}"}}`,
]
const WRONG = [
  `${HEAD}data:\n  k: ${M}!\n`,
  `${HEAD}stringData: ${M}\n`,
  `${HEAD}data: [${M}]\nstringData:\n  k: [${M}]\n  l: {a: ${M}}\n`,
  `${HEAD}strngData:\n  k: ${M}\n`,
  `${HEAD}type: kubernetes.io/dockerconfigjson\nstringData:\n  .dockerconfigjson: ${M}\n`,
  `${HEAD}stringData:\n  k: ${M}\n  k: ${M}2\n  bad key: "{{UNSET}} \${UNSET:?} \${${M}"\n---\n${GOOD}`,
  `${GOOD.replace('Secret', 'secret')}---\n${GOOD.replace('v1', 'core/v1')}`,
  `kind: secret\nstringData: {k: ${M}}\n---\n${M}\n`,
  `apiVersion: v1\nkind: SecretList\nitems:\n- metadata: {name: s}\n  data: {k: ${BASE64}, l: 7}\n`,
]

const FILES = {
  'old.yaml': `${HEAD}stringData:\n  k: old-${M}\n`,
  'good.env': `V=${M}\n`,
  'odd.env': `${M}\nV=a#${M}\n${M} x=1\n`,
  'open.env': `V="${M}\n`,
  'roles.yaml': '[{roleIds: [dev], disallowedRuleSet: [{jsonPath: "$.secrets.*.data.*"}]}]',
  'map.yaml': '[{sources: {props: [stringData.k]}, destination: x, outputFormat: {type: object}}]',
  'tls.yaml':
    'secrets: [{name: s, tls: {cert: {from: literal, value: "{{V}}"}, key: {from: literal, value: "{{V}}"}}}]',
  'when.yaml': 'secrets: [{name: s, data: [{from: literal, key: k, value: "{{V}}", oops: 1}]}]',
  'typed.yaml': stream(deployment('web', { spec: { replicas: '{{V}}', paused: '${V}' } })),
  'kustomization.yaml': 'resources: []\n',
}

/** Their stdout is the stream, which holds the Secret by right. */
const FILTERS = [
  'get secret',
  'drop configmap',
  'label a=b',
  'annotate a=b',
  'set-image a=b',
  'set-namespace other',
  'rename --suffix -v2',
  'set stringData.k.deeper=1',
  'remove stringData.k[0]',
  `patch '[{op: test, path: /stringData/k, value: other}]'`,
  'scale 1',
  'set stringData.k.@json.a=1',
  `set --expr 'data.k=int(stringData.k)'`,
  `drop --where 'quantity(stringData.k).sign() > 0'`,
  'set-env --from-secret s --keys none',
  'fix',
  'hydrate -n other --env-file odd.env',
  'subst --env-file odd.env',
  'interpolate --env-file odd.env',
  'generate secret s --from-env-file good.env --hash',
  'map map.yaml',
  'neat',
  'fmt --block',
  'sort',
  'guard --rules roles.yaml --role dev --base old.yaml',
]
const READERS = [
  'get -o table',
  'refs -o json',
  'diff old.yaml',
  'diff old.yaml -o json',
  'diff old.yaml -o markdown',
  'diff --live --release app',
  'count',
  'sum',
  'images',
  'validate -o sarif',
  'validate --live',
  'check',
  'split out',
  'apply --release app --dry-run -o json',
  'apply --release app --no-preflight --atomic',
  'deploy --release app --rules roles.yaml --role dev',
  'status',
  'delete --dry-run',
  'serve -- true',
  'openapi',
]
const CLUSTER = [
  'apply -f old.yaml',
  'diff --live old.yaml',
  'status app',
  'releases',
  'history app',
  'rollback app',
  'test app',
  'delete --release app',
  'deploy -f old.yaml',
  'expire',
  'validate --live -f old.yaml',
]
const OTHERS = [
  ...['good', 'odd', 'open'].flatMap((name) => [
    `hydrate --env-file ${name}.env -f typed.yaml`,
    `subst --env-file ${name}.env -f typed.yaml`,
    `generate -c tls.yaml --env-file ${name}.env`,
    `generate -c when.yaml --env-file ${name}.env`,
  ]),
  'generate secret s --from-env-file odd.env',
  `generate secret s --from-literal ${M}`,
  `generate secret s --from-literal 'bad key=${M}'`,
  `hydrate --var ${M} -f typed.yaml`,
  'kustomize --load-restrictor any',
  'helm app absent --offline -f old.yaml',
  'windows old.yaml',
  'audit verify old.yaml',
  'audit list good.env',
  'apply -f old.yaml --routes old.yaml',
  'apply -f old.yaml --audit-log good.env',
  'guard --rules old.yaml --role dev --base good.env',
  'check --policy old.yaml -f old.yaml',
  'openapi --config old.yaml',
  'count -f good.env -o json',
  `expire --notify ftp://user:${M}@127.0.0.1/${M}`,
  ...CLUSTER.flatMap((command) => [`${command} --token ${M}`, `${command} --token $'${M}\\n\\x01' -o json`]),
  `releases --tokn=${M}`,
  `releases --server https://user:${M}@127.0.0.1:bad`,
]

/** The messages that leak, each after its command. */
async function leaks(cluster, runs) {
  const limit = limiter(2)
  const found = runs.map(([command, input, files]) =>
    limit(async () => {
      const run = await cluster.sh(`kq ${command}`, { input, cwd: scratch({ ...FILES, ...files }) })
      const shown = FILTERS.includes(command) ? run.stderr : run.all
      return LEAK.test(shown) || /internal error/.test(shown) ? `kq ${command}\n${input ?? ''}\n${shown}` : []
    }),
  )
  return (await Promise.all(found)).flat().join('\n')
}

test('every command is driven', async () => {
  const driven = new Set([...FILTERS, ...READERS, ...OTHERS].map((command) => command.split(' ')[0]))
  const { commands } = JSON.parse(await output('kq describe'))
  assert.equal(
    commands.map(({ name }) => name).filter((name) => !driven.has(name)),
    ['describe', 'completion'],
  )
})

test('no message, diff or log has the marker', async (cluster) => {
  const log = (cluster.env.KQ_AUDIT_LOG = join(scratch(), 'audit.log'))
  await cluster.apply([FILES['old.yaml']], '--release app')
  const runs = [
    // All commands share one reader, and the filters much else, so they take turns at the inputs.
    ...[...FILTERS, ...READERS].flatMap((command, at) => {
      const wrong = FILTERS.includes(command) ? WRONG.filter((_, n) => n % 4 === at % 4) : WRONG
      return [UNREADABLE[at % UNREADABLE.length], ...wrong, GOOD].map((input) => [command, input])
    }),
    ...UNREADABLE.map((input) => ['apply -o json', input]),
    ...OTHERS.map((command) => [command]),
  ]
  assert.is(await leaks(cluster, runs), '')
  assert.is(
    await leaks(cluster, [['history app -o json'], ['history app --events'], [`audit list ${log}`]]),
    '',
  )
  assert.match(readFileSync(log, 'utf8'), '"refusal"')
  assert.not.match(readFileSync(log, 'utf8'), LEAK)
})

test("nor has the server's answer, or what a kubeconfig's faults are told with", async (cluster) => {
  const fixed = (value) => ({ ...secret('fixed', { k: value }), immutable: true })
  await cluster.apply([fixed(`old-${M}`)])
  const config = JSON.parse(readFileSync(cluster.env.KUBECONFIG, 'utf8'))
  const as = (user) => JSON.stringify({ ...config, users: [{ name: 'admin', user }] })
  const plugin = (script) => ({
    exec: {
      apiVersion: 'client.authentication.k8s.io/v1',
      interactiveMode: 'Never',
      command: 'sh',
      args: ['-c', script],
    },
  })
  const kubeconfigs = [
    as({ token: M }),
    as({ token: [M] }),
    as({ username: 'me', password: M }),
    as({ 'client-certificate-data': BASE64, 'client-key-data': BASE64 }),
    as(plugin(`echo ${M}`)),
    as(plugin(`echo '{"status": {"token": "${M}"}}'; exit 1`)),
    `users:\n- user:\n    token: "${M}\n`,
    `users:\n- user:\n    token: *${M}\n`,
  ]
  const echoing = [
    secret('s', { k: M }),
    { ...configMap('c'), metadata: { name: 'c', labels: { a: `${M}!` } } },
  ]
  const runs = [
    ...kubeconfigs.map((text) => ['apply -f old.yaml --kubeconfig config', undefined, { config: text }]),
    ...['apply', 'diff --live', 'diff --live --recreate -o json'].map((command) => [
      command,
      stream(fixed(M)),
    ]),
    ['apply', stream(echoing)],
    ['apply --release app -o json', stream(secret('s', { k: M }), job('j', { image: `crash-${M}` }))],
    ['history app --events'],
  ]
  assert.is(await leaks(cluster, runs), '')
})

test.run()
