// Ten times the objects, or the keys, in every command that reads a stream. A step that is quadratic shows as a
// ratio far above ten; start-up keeps the others below it.
import { printDocument } from '../src/yaml/print.ts'
import { configMap, deployment, secret, service, stream } from '../test/support/objects.ts'
import { output, scratch } from '../test/support/shell.ts'
import { isWanted, time } from './measure.ts'

const LIMIT = 12
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))

/** Applications of four objects that refer to each other. */
const applications = (objects) =>
  times(objects / 4, (index) => {
    const name = `app-${index}`
    const container = {
      envFrom: [{ configMapRef: { name } }, { secretRef: { name } }],
      resources: { requests: { cpu: '100m' } },
    }
    const data = { mode: '{{MODE}}' }
    return [configMap(name, data), secret(name, data), service(name), deployment(name, { container })]
  }).flat()

/** Each gives a text for a number of objects. An object counts as four keys. */
const SHAPES = {
  stream: (size) => stream(applications(size)),
  List: (size) => printDocument({ apiVersion: 'v1', kind: 'List', items: applications(size) }),
  keys: (size) => {
    const data = Object.fromEntries(times(size * 4, (index) => [`key-${index}`, '{{MODE}}']))
    return stream(configMap('app-0', data), applications(4).slice(1))
  },
}

const FILES = {
  'map.yaml': '- {sources: {props: [data]}, destination: copy}\n',
  'roles.yaml':
    '- {roleIds: [developer], disallowedRuleSet: [{jsonPath: "$.deployments.*.spec.replicas"}]}\n',
}

/** Each reads in.yaml on stdin. other.yaml is the same with every object, and every key, changed. */
const OFFLINE = [
  'get deploy',
  'get -o table',
  'drop Secret',
  'label a=b',
  'label a=b --extend-selectors',
  'label a=b -o json',
  'annotate a=b',
  'set-image app=:2',
  'set-namespace prod',
  'rename --suffix -v2',
  "set 'data.*=x' configmap",
  "remove 'data.*' configmap",
  "patch 'data: {a: b}' configmap",
  'scale 3',
  'hydrate -n prod --var MODE=fast',
  'subst --var MODE=fast',
  'interpolate',
  'generate configmap more --from-literal a=b --hash',
  'map map.yaml configmap',
  'diff - other.yaml || test $? = 1',
  'count',
  'sum',
  'images',
  'validate',
  'check',
  'neat',
  'fmt',
  'sort',
  'split out --overwrite',
  'openapi',
  'guard --rules roles.yaml --role developer --base other.yaml',
  'serve -- true',
]

/** These talk to the embedded server, which has the objects of other.yaml. */
const RELEASE = 'kq apply --release a -f other.yaml'
const ONLINE = {
  apply: 'kq apply -f other.yaml',
  deploy: 'kq deploy -f other.yaml',
  'diff --live': 'kq diff --live -f other.yaml || test $? = 1',
  status: 'kq status -f other.yaml || test $? = 1',
  delete: 'kq delete --yes -f other.yaml',
  'a release: apply twice, rollback, history, releases, audit, delete': [
    `${RELEASE} --audit-log log`,
    'kq label a=b -f other.yaml | kq apply --release a',
    'kq rollback a && kq history a --revision 1 && kq releases && kq audit verify log && kq delete --yes --release a',
  ].join(' && '),
}

export async function benchGrowth() {
  console.log(`The time for ten times the input, over the time for one. A ! marks more than ${LIMIT}.`)
  await grow(
    600,
    OFFLINE.map((words) => [words.split(' ||')[0], `kq <in.yaml ${words}`]),
  )
  await grow(
    60,
    Object.entries(ONLINE).map(([name, script]) => [
      name,
      `kq serve --writable -f other.yaml -- sh -c '${script}'`,
    ]),
  )
}

async function grow(size, commands) {
  const rows = commands.filter(([title]) => isWanted(title))
  if (rows.length === 0) return
  const folders = {}
  for (const [shape, make] of Object.entries(SHAPES)) {
    folders[shape] = [size, size * 10].map((count) => scratch({ ...FILES, 'in.yaml': make(count) }))
    for (const cwd of folders[shape])
      await output('kq subst --var MODE=slow <in.yaml | kq label b=c >other.yaml', { cwd })
  }
  const heads = Object.keys(SHAPES).map((shape) => shape.padStart(16))
  console.log(`${heads.join('')}  from ${size} objects or ${size * 4} keys`)
  for (const [title, script] of rows) {
    const cells = []
    for (const [one, ten] of Object.values(folders)) {
      const scripts = { one: `cd ${one} && ${script}`, ten: `cd ${ten} && ${script}` }
      const { one: small, ten: large } = await time(scripts, { runs: 1, env: { MODE: 'fast' } })
      const ratio = large.seconds / small.seconds
      cells.push(
        `${ratio > LIMIT ? '!' : ''}${ratio.toFixed(1)} (${large.seconds.toFixed(1)} s)`.padStart(16),
      )
    }
    console.log(`${cells.join('')}  ${title}`)
  }
}
