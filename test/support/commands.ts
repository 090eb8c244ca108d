// A script for every command that reads manifests, for checks that have to hold in all of them.

export const FILES = {
  'map.yaml': '- {sources: {props: [data]}, destination: copy}\n',
  'roles.yaml':
    '- {roleIds: [developer], disallowedRuleSet: [{jsonPath: "$.deployments.*.spec.replicas"}]}\n',
}

/** Each reads in.yaml on stdin. other.yaml has the same objects with other values. */
const FILTERS = [
  'get deploy',
  'get -o table',
  'get -o name',
  'drop Secret',
  'label a=b',
  'label a=b --extend-selectors',
  'label a=b -o json',
  'annotate a=b',
  'set-image app=:2',
  'set-env MODE=fast',
  "get --where 'has(data)' -o jsonpath={.items[*].kind}",
  'refs',
  'fix',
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
  'diff - other.yaml',
  'count',
  'sum',
  'images',
  'validate',
  'check',
  'neat',
  'fmt',
  'sort',
  'split out',
  'openapi',
  'guard --rules roles.yaml --role developer --base other.yaml',
  'serve -- true',
]

/** These talk to the embedded server, which has the objects of other.yaml. */
const RELEASE = 'kq apply --release a -f other.yaml'
const DEPLOYS = {
  apply: 'kq apply -f other.yaml',
  deploy: 'kq deploy -f other.yaml',
  'diff --live': 'kq diff --live -f other.yaml',
  status: 'kq status -f other.yaml',
  delete: 'kq delete -f other.yaml',
  'a release: apply twice, rollback, history, releases, audit, delete': [
    `${RELEASE} --audit-log log`,
    'kq label a=b -f other.yaml | kq apply --release a',
    'kq rollback a && kq history a --revision 1 && kq releases && kq audit verify log && kq delete --release a',
  ].join(' && '),
}

/** Titles and scripts. */
export const OFFLINE = FILTERS.map((words) => [words, `kq <in.yaml ${words}`])
export const ONLINE = Object.entries(DEPLOYS).map(([title, script]) => [
  title,
  `kq serve --writable -f other.yaml -- sh -c '${script}'`,
])
