// Writes src/kube/tables from a real API server's discovery and OpenAPI: facts only, no descriptions.
import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { startControlPlane } from '../test/support/control-plane.ts'
import { findToolbox } from '../test/support/toolbox.ts'

const KEPT = ['type', 'format', 'required', 'enum'].concat(
  ['list-type', 'list-map-keys', 'patch-strategy', 'patch-merge-key', 'preserve-unknown-fields'].map(
    (name) => `x-kubernetes-${name}`,
  ),
)

const toolbox = findToolbox()
if (!toolbox) throw new Error('No kube-apiserver: set K8S_BIN, or install micromamba.')
const plane = await startControlPlane(toolbox)
const get = (path) =>
  JSON.parse(
    execFileSync(join(toolbox, 'kubectl'), ['--kubeconfig', plane.kubeconfig, 'get', '--raw', path], {
      encoding: 'utf8',
      maxBuffer: 1e8,
    }),
  )

const shortName = (name) => name.split('.').slice(-3).join('.')

function compact(schema) {
  const reference = schema.$ref ?? schema.allOf?.[0].$ref
  const kept = Object.fromEntries(KEPT.filter((key) => key in schema).map((key) => [key, schema[key]]))
  if (reference) kept.$ref = shortName(reference)
  if (schema.oneOf) kept.format ??= 'quantity'
  if (schema.items) kept.items = compact(schema.items)
  if (schema.additionalProperties) kept.additionalProperties = compact(schema.additionalProperties)
  if (schema.properties) {
    kept.properties = Object.fromEntries(Object.entries(schema.properties).map(([k, v]) => [k, compact(v)]))
  }
  return kept
}

const kinds = new Map()
const [roots, all, types] = [{}, {}, {}]
const groupVersions = get('/apis').groups.flatMap((group) => group.versions.map((v) => v.groupVersion))
for (const apiVersion of ['v1', ...groupVersions]) {
  const base = apiVersion === 'v1' ? '/api/v1' : `/apis/${apiVersion}`
  const [version, group = ''] = apiVersion.split('/').reverse()
  const { resources } = get(base)
  const { schemas } = get(`/openapi/v3${base}`).components
  for (const [name, schema] of Object.entries(schemas)) all[shortName(name)] = compact(schema)
  for (const { name, kind, namespaced, shortNames, categories, verbs } of resources) {
    if (name.includes('/')) continue
    const scales = resources.some((other) => other.name === `${name}/scale`) || undefined
    const row = { group, kind, plural: name, namespaced, versions: [], shortNames, categories, verbs, scales }
    if (!kinds.has(`${kind}.${group}`)) kinds.set(`${kind}.${group}`, row)
    kinds.get(`${kind}.${group}`).versions.push(version)
    const isRoot = (gvk) => gvk.group === group && gvk.version === version && gvk.kind === kind
    const root = Object.keys(schemas).find((key) =>
      schemas[key]['x-kubernetes-group-version-kind']?.some(isRoot),
    )
    if (root) roots[`${apiVersion}/${kind}`] = shortName(root)
  }
}

function keepReachable(name) {
  if (types[name]) return
  types[name] = all[name]
  for (const [, inner] of JSON.stringify(all[name]).matchAll(/"\$ref":"([^"]+)"/g)) keepReachable(inner)
}
Object.values(roots).forEach(keepReachable)

const lines = (rows) => rows.join(',\n')
const entries = (map) =>
  lines(
    Object.keys(map)
      .sort()
      .map((key) => `${JSON.stringify(key)}:${JSON.stringify(map[key])}`),
  )
const rows = lines([...kinds.values()].map((row) => JSON.stringify(row)))
const { gitVersion } = get('/version')
writeFileSync('src/kube/tables/kinds.json', `{"kubernetes":"${gitVersion}","kinds":[\n${rows}\n]}\n`)
writeFileSync(
  'src/kube/tables/types.json',
  `{"roots":{\n${entries(roots)}\n},"types":{\n${entries(types)}\n}}\n`,
)
plane.stop()
