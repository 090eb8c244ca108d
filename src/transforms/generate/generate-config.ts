// mlp's configuration for `generate`.
import { gather } from '../../base/errors.ts'
import { Catalog } from '../../kube/kinds/kinds.ts'
import { MLP_DEPLOY } from '../../kube/object/annotations.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { Setting } from '../../kube/stream/settings.ts'
import { substitute } from '../variables/fill.ts'
import { placeholders, type Unset } from '../variables/placeholders.ts'
import type { VariableOptions } from '../variables/variables.ts'
import { configObject, TLS, type ConfigEntry, type ConfigSpec } from './config-object.ts'

export interface GenerateOptions extends VariableOptions {
  /** Gives the bytes of a file that the configuration names, or throws a `UserError`. */
  readFile: (path: string) => Uint8Array
}

/** The ConfigMaps and Secrets that a configuration describes. Its `{{NAME}}` are filled first. */
export function generateConfig(documents: readonly Resource[], options: GenerateOptions): Resource[] {
  const fill = (unset: Unset): Resource[] => {
    const hint = 'Set each with --var, --env-file or the environment.'
    return substitute(
      documents,
      { ...placeholders({ ...options, unset }), hint, anyYaml: true, allText: true },
      new Catalog(),
    )[0]
  }
  // The file is read even where names are unset, so that one run lists all that is wrong with it.
  const [, generated = []] = gather([() => fill('error'), () => objectsOf(fill('keep'), options)], (step) =>
    step(),
  )
  return generated
}

function objectsOf(filled: readonly Resource[], options: GenerateOptions): Resource[] {
  const seen = new Set<string>()
  const build = (item: Setting, spec: ConfigSpec | undefined): Resource[] => {
    if (!spec) return []
    if (seen.has(`${spec.kind}/${spec.name}`))
      item.fail(`is a second ${spec.kind} called ${spec.name}`, 'Merge or rename them.')
    seen.add(`${spec.kind}/${spec.name}`)
    return [item.attempt(() => configObject(spec)) ?? []].flat()
  }
  return Setting.read(filled, (root) => {
    if (!root.keys('config-maps', 'secrets')) return []
    return [
      ...root
        .at('config-maps')
        .items()
        .flatMap((item) => build(item, configMapOf(item, options))),
      ...root
        .at('secrets')
        .items()
        .flatMap((item) => build(item, secretOf(item, options))),
    ]
  })
}

function configMapOf(item: Setting, options: GenerateOptions): ConfigSpec | undefined {
  const name = item.keys('name!', 'when', 'data')?.at('name').text()
  const when = item.at('when').oneOf('once', 'always')
  const entries = entriesOf(item.at('data'), options)
  return name === undefined
    ? undefined
    : { kind: 'ConfigMap', name, entries, annotations: when && { [MLP_DEPLOY]: when } }
}

function secretOf(item: Setting, options: GenerateOptions): ConfigSpec | undefined {
  const name = item.keys('name!', 'when', 'data', 'docker', 'tls')?.at('name').text()
  const annotations = { [MLP_DEPLOY]: item.at('when').oneOf('once', 'always') ?? '' }
  const [source, second] = ['data', 'docker', 'tls'].filter((key) => item.at(key).value !== undefined)
  if (second)
    return item.at(second).fail(`cannot go with ${source}`, 'A secret has one of data, docker and tls.')
  const [type, entries] =
    source === 'docker'
      ? ['kubernetes.io/dockerconfigjson', dockerEntries(item.at(source))]
      : source === 'tls'
        ? [TLS, tlsEntries(item.at(source), options)]
        : ['Opaque', entriesOf(item.at('data'), options)]
  return name === undefined || !entries ? undefined : { kind: 'Secret', name, type, annotations, entries }
}

function entriesOf(list: Setting, options: GenerateOptions): ConfigEntry[] {
  return list.items().flatMap((entry) => {
    const value = entry.keys('from!', 'key', 'value', 'file') && contentOf(entry, options)
    if (value === undefined) return []
    const key =
      entry.at('key').text() ??
      entry.at('file').text()?.split(/[/\\]/).at(-1) ??
      entry.fail('has no key', 'Add it.')
    return key === undefined ? [] : { key, value }
  })
}

function contentOf(source: Setting, { readFile }: GenerateOptions): ConfigEntry['value'] | undefined {
  const from = source.at('from').oneOf('literal', 'file')
  if (from !== 'file') return from && (source.at('value').text() ?? '')
  const path = source.at('file').text() ?? source.fail('has no file', 'Add it.')
  return path === undefined ? undefined : source.at('file').attempt(() => readFile(path))
}

function dockerEntries(docker: Setting): ConfigEntry[] | undefined {
  if (!docker.keys('username', 'password', 'email', 'server!')) return undefined
  const [server = '', username, password, email] = ['server', 'username', 'password', 'email'].map(
    (key) => docker.at(key).text() || undefined,
  )
  const auth = Buffer.from(`${username ?? ''}:${password ?? ''}`).toString('base64')
  return [
    {
      key: '.dockerconfigjson',
      value: JSON.stringify({ auths: { [server]: { username, password, email, auth } } }),
    },
  ]
}

function tlsEntries(tls: Setting, options: GenerateOptions): ConfigEntry[] | undefined {
  const [cert, key] = (tls.keys('cert!', 'key!') ? ['cert', 'key'] : []).map((part) => {
    const value = tls.at(part).keys('from!', 'value', 'file') && contentOf(tls.at(part), options)
    // CI variables often hold PEM on one line, with \n typed out. A backslash can mean nothing else there.
    return typeof value === 'string' ? value.replaceAll('\\n', '\n') : value
  })
  return cert === undefined || key === undefined
    ? undefined
    : [
        { key: 'tls.crt', value: cert },
        { key: 'tls.key', value: key },
      ]
}
