// Renders a chart as `helm upgrade --install` would, with the cluster in view.
import { readdirSync, statSync } from 'node:fs'
import { UserError } from '../../base/errors.ts'
import { discover, Discovery, type Endpoint } from '../../cluster/discovery.ts'
import { builtInCollection, listAll, ONLY_METADATA } from '../../cluster/objects.ts'
import { readOnlyProxy } from '../../cluster/read-only-proxy.ts'
import { explainForbidden } from '../../deploy/release/store.ts'
import { namespaceOf, type Run } from '../../deploy/run/run.ts'
import { findRelease } from '../../deploy/status/releases.ts'
import { definedKind, guessPlural } from '../../kube/kinds/kinds.ts'
import { parseResources } from '../../kube/stream/read.ts'
import { textIn, type Value } from '../../yaml/value/values.ts'
import { allChunks, chunksOf } from '../input/chunks.ts'
import { decrypted, isEncrypted } from '../input/decrypt.ts'
import type { HelmArguments } from './arguments.ts'
import type { Helm, HelmRun, Values } from './program.ts'

const UNKNOWN_KIND = /no matches for kind "([^"]+)" in version "([^"]+\/[^"]+)"/g

export interface Chart {
  helm: Helm
  given: HelmArguments
  values: Values[]
}

/** Only a file that sops has encrypted, or a pipe, is read here. Helm reads the others, and fetches URLs. */
export async function valuesOf({ values }: HelmArguments, decrypt: boolean | undefined): Promise<Values[]> {
  const all: Values[] = []
  for (const path of values) {
    const stats = path === '-' ? undefined : statSync(path, { throwIfNoEntry: false })
    if (path !== '-' && !stats) {
      all.push(path)
      continue
    }
    const bytes = Buffer.concat(await allChunks(chunksOf(path), path))
    const plain = decrypt ? decrypted(bytes, path, stats?.isFile() ? path : undefined) : bytes
    if (isEncrypted(plain, path))
      throw new UserError({ where: path, what: 'it is encrypted with sops', hint: 'Pass --decrypt.' })
    all.push(plain === bytes && stats?.isFile() ? path : plain)
  }
  return all
}

function template(
  { helm, given, values }: Chart,
  namespace: string,
  more: string[],
  server?: string,
): Promise<HelmRun> {
  const crds = given.has('skip-crds') ? [] : ['--include-crds']
  return helm.run(
    ['template', given.release, given.chart, `--namespace=${namespace}`, ...crds, ...given.flags, ...more],
    values,
    server,
  )
}

export function renderOffline(chart: Chart, namespace: string): Promise<HelmRun> {
  return template(chart, namespace, [])
}

export async function renderOnline(chart: Chart, run: Pick<Run, 'settings' | 'client'>): Promise<HelmRun> {
  const namespace = namespaceOf(run)
  const upgrading = isInstalled(run, chart.given.release)
  // Helm creates the CRDs of crds/ before it renders an install, so the templates see their kinds.
  const blind = upgrading.then((isUpgrade) =>
    isUpgrade || !mayHaveCrds(chart.given) ? undefined : renderOffline(chart, namespace),
  )
  const [version, discovery, isUpgrade, first] = await Promise.all([
    chart.helm.version(),
    discover(run.client),
    upgrading,
    blind,
  ])
  const flags = [...onlineFlags(version), ...(isUpgrade ? ['--is-upgrade'] : [])]
  const unserved = (kinds: Endpoint[]): Endpoint[] =>
    kinds.filter(({ apiVersion, kind }) => !discovery.find(apiVersion, kind))
  const proxy = await readOnlyProxy(run.client)
  try {
    proxy.extraKinds = unserved(kindsDefinedBy(first, /^# Source: (\S+\/)?crds\//m))
    let result = await template(chart, namespace, flags, proxy.url)
    // Helm cannot go on with a kind that the cluster lacks. kq can, if the chart defines it.
    const missing = [...result.stderr.matchAll(UNKNOWN_KIND)].map(([, kind = '', apiVersion = '']) => ({
      apiVersion,
      kind,
      plural: guessPlural(kind),
      namespaced: true,
    }))
    if (result.code !== 0 && missing.length > 0) {
      proxy.extraKinds.push(...missing)
      const again = await template(chart, namespace, flags, proxy.url)
      const defined = new Discovery(kindsDefinedBy(again, /^/))
      if (missing.every(({ apiVersion, kind }) => defined.find(apiVersion, kind))) result = again
    }
    if (proxy.failure instanceof Error) throw proxy.failure
    return result
  } finally {
    proxy.close()
  }
}

function onlineFlags([major, minor]: [number, number]): string[] {
  if (major < 3 || (major === 3 && minor < 13))
    throw new UserError({
      what: `helm ${major}.${minor} cannot render with the cluster in view`,
      hint: 'Install Helm 3.13 or later, or pass --offline.',
    })
  // Whose an object is, and whether it is valid, is for kq apply to say.
  const owning = major > 3 || minor >= 17 ? ['--take-ownership'] : []
  return [
    '--dry-run=server',
    '--disable-openapi-validation',
    ...owning,
    ...(major === 3 ? ['--validate'] : []),
  ]
}

/** kq's history decides, and without one Helm's. */
async function isInstalled(run: Pick<Run, 'settings' | 'client'>, name: string): Promise<boolean> {
  const release = { name, namespace: namespaceOf(run) }
  const secrets = builtInCollection('v1', 'Secret', release.namespace)
  const [own, { items }] = await Promise.all([
    findRelease(run, name),
    listAll(run.client, secrets, { labelSelector: `owner=helm,name=${name}` }, ONLY_METADATA).catch(
      explainForbidden(release),
    ),
  ])
  // To Helm, the run after a failed install is an upgrade.
  if (own) return own.revisions.length > 0 && own.revisions.at(-1)?.status !== 'deleted'
  const labelOf = (secret: Value | undefined, key: string): string | undefined =>
    textIn(secret, 'metadata', 'labels', key)
  const [last] = items.sort((a, b) => Number(labelOf(b, 'version')) - Number(labelOf(a, 'version')))
  return last !== undefined && labelOf(last, 'status') !== 'uninstalled'
}

/** Only of a folder is it plain to see that it has none. */
function mayHaveCrds({ chart, has }: HelmArguments): boolean {
  if (has('skip-crds')) return false
  if (has('dependency-update') || !statSync(chart, { throwIfNoEntry: false })?.isDirectory()) return true
  return readdirSync(chart, { recursive: true, encoding: 'utf8' }).some((path) =>
    /(^|[/\\])crds$|\.tgz$/.test(path),
  )
}

/** A file of crds/ may hold several documents, of which only the first has the comment that names it. */
function kindsDefinedBy(result: HelmRun | undefined, source: RegExp): Endpoint[] {
  let isWanted = false
  return (result?.code === 0 ? parseResources(result.stdout, 'helm') : []).flatMap((resource) => {
    const { text } = resource.document
    if (/^# Source: /m.test(text)) isWanted = source.test(text)
    const kind = isWanted ? definedKind(resource) : undefined
    return (
      kind?.versions.map((version) => ({
        apiVersion: `${kind.group}/${version}`,
        kind: kind.kind,
        plural: kind.plural,
        namespaced: kind.namespaced,
      })) ?? []
    )
  })
}
