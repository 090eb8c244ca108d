import { expandPath, scanPath } from '../../yaml/tree/path-syntax.ts'
import {
  isCollection,
  isMap,
  listIn,
  type Path,
  stringsIn,
  textIn,
  type Value,
  type ValueMap,
} from '../../yaml/value/values.ts'
import { isBuiltIn } from '../kinds/kinds.ts'
import { isKustomization } from '../object/identity.ts'
import { Resource } from '../object/resource.ts'
import { documentsIn } from '../stream/embedded.ts'
import { hasContent } from '../stream/stream-checks.ts'
import { textOf } from '../stream/write.ts'
import {
  hasVariable,
  type Image,
  imageFault,
  type ImageSite,
  imageSites,
  isHost,
  locate,
  overrides,
  parseImage,
  printImage,
} from './images.ts'

// Images outside pod specs: in a chart's values, in Argo CD's and Flux's overrides, and in the fields of custom kinds.

/** In the kinds of these groups, a field called `image` is a container's image, however it is spelt. */
const IMAGE_GROUPS =
  /\.(monitoring\.coreos\.com|argoproj\.io|tekton\.dev|postgresql\.cnpg\.io|kafka\.strimzi\.io|k8s\.elastic\.co|rabbitmq\.com|ceph\.rook\.io|opentelemetry\.io|kubeflow\.org|kserve\.io|knative\.dev)$/
const IMAGE_KEY = /(^i|[a-z\d]I|[_-]i)mage(Name)?$/
const SOURCES = ['spec', 'spec.template.spec'].flatMap((spec) => [`${spec}.source`, `${spec}.sources[*]`])

export const isImageKey = (step: Path[number] | undefined): boolean =>
  typeof step === 'string' && IMAGE_KEY.test(step)

/** Whether it has a registry, a tag or a digest, and so is no plain word, path or address. */
export function looksLikeImage(text: string): boolean {
  const image = parseImage(text)
  const { repository, tag, digest } = image
  if (!repository || hasVariable(repository) || imageFault(image)) return false
  return (
    tag !== undefined ||
    digest !== undefined ||
    (repository.includes('/') && isHost(repository.split('/')[0] ?? ''))
  )
}

/** Those of `imageSites`, and all the others. A document that is no object is taken for values. */
export function allImageSites(resource: Resource): ImageSite[] {
  if (!resource.isObject) return hasContent(resource) && !resource.isEncrypted ? inValues(resource, []) : []
  const sites = imageSites(resource)
  if (isKustomization(resource)) {
    const charts = listIn(resource.get(['helmCharts']))
    return [...sites, ...charts.flatMap((_, at) => inValues(resource, ['helmCharts', at, 'valuesInline']))]
  }
  if (isBuiltIn(resource.groupKind)) return sites
  const known = new Set(sites.map(({ path }) => path.join()))
  return [...sites, ...customSites(resource).filter(({ path }) => !known.has(path.join()))]
}

function customSites(resource: Resource): ImageSite[] {
  const at = (path: string): Path[] => expandPath(resource.tree, [], scanPath(path).steps)
  switch (resource.groupKind) {
    case 'HelmRelease.helm.toolkit.fluxcd.io':
      return [
        ...inValues(resource, ['spec', 'values']),
        ...at('spec.postRenderers[*].kustomize.images').flatMap((list) => overrides(resource, list)),
      ]
    case 'Kustomization.kustomize.toolkit.fluxcd.io':
      return overrides(resource, ['spec', 'images'])
    case 'Application.argoproj.io':
    case 'ApplicationSet.argoproj.io':
      return SOURCES.flatMap((source) => [
        ...at(`${source}.helm.valuesObject`).flatMap((path) => inValues(resource, path)),
        ...at(`${source}.helm.values`).flatMap((path) => inValuesText(resource, path)),
        ...at(`${source}.kustomize.images[*]`).map((path) => argoOverride(resource, path)),
      ])
  }
  const isKnown = IMAGE_GROUPS.test(resource.groupKind)
  return [...stringsIn(resource.get(['spec']) ?? null, ['spec'])].flatMap(([path, image]) => {
    const isImage = isKnown && path.at(-1) === 'image' ? isPlainImage(image) : looksLikeImage(image)
    return isImageKey(path.at(-1)) && isImage && resource.textAt(path) === image ? { path, image } : []
  })
}

const isPlainImage = (text: string): boolean =>
  text !== '' && !imageFault(parseImage(text)) && !hasVariable(parseImage(text).repository)

/** `IMAGE`, or `REPOSITORY=IMAGE`. */
function argoOverride(resource: Resource, path: Path): ImageSite {
  const text = resource.textAt(path) ?? ''
  const image = text.slice(text.indexOf('=') + 1)
  const name = text.includes('=') ? text.slice(0, text.indexOf('=')) : parseImage(text).repository
  const holding = (fresh: Image): string =>
    (fresh.repository === name && text === image ? '' : `${name}=`) + printImage(fresh)
  return { path, image, replaces: parseImage(name).repository, holding }
}

/** The sites of one string share it, so each holds what the ones before it were given. */
function inValuesText(resource: Resource, path: Path): ImageSite[] {
  let [values] = documentsIn(resource, path)
  return (values ? inValues(values, []) : []).map((site) => ({
    path,
    image: site.image,
    holding(image) {
      values = values?.with(site.path, site.holding?.(image) ?? printImage(image))
      return textOf(values ? [values] : [])
    },
  }))
}

function inValues(resource: Resource, path: Path, value = resource.get(path)): ImageSite[] {
  if (typeof value === 'string') {
    const isImage =
      path.at(-1) === 'image' ? isPlainImage(value) : isImageKey(path.at(-1)) && looksLikeImage(value)
    return isImage ? [{ path, image: value }] : []
  }
  if (value === undefined || !isCollection(value)) return []
  const parted = isMap(value) ? inParts(resource, path, value) : undefined
  const inner = Array.isArray(value)
    ? [...value.entries()]
    : Object.entries(value).filter(([key]) => key !== parted?.key)
  return [
    ...(parted ? [parted.site] : []),
    ...inner.flatMap(([step, item]) => inValues(resource, [...path, step], item)),
  ]
}

/** An image that is written as `registry`, `repository`, `tag` and `digest`. */
function inParts(
  resource: Resource,
  path: Path,
  map: ValueMap,
): { key: string; site: ImageSite } | undefined {
  const isNamed = isImageKey(path.at(-1)) || /^images$/i.test(String(path.at(-2)))
  const tagKey = ['tag', 'imageTag'].find((key) => key in map)
  const key = ['repository', 'image', ...(isNamed ? ['repo', 'name'] : [])].find((one) => textIn(map, one))
  if (!key || !(tagKey || 'digest' in map || 'registry' in map || (isNamed && key === 'repository')))
    return undefined
  const part = (name: string | undefined): string | undefined =>
    name && (map[name] ?? '') !== '' ? resource.sourceAt([...path, name]) : undefined
  const [registry, own, version] = [
    part('registry') ?? part('hub'),
    parseImage(part(key) ?? ''),
    parseImage(`x:${part(tagKey) ?? ''}`),
  ]
  const old = {
    repository: (registry ? `${registry}/` : '') + own.repository,
    tag: version.tag || undefined,
    digest: part('digest') ?? version.digest,
  }
  if (own.tag ?? own.digest ?? !isPlainImage(old.repository)) return undefined

  const holding = ({ repository, tag, digest }: Image): Value => {
    const fresh = { ...map }
    if (repository !== old.repository && registry) {
      const { host, path: rest } = locate(repository)
      const keeps = repository.endsWith(`/${own.repository}`)
      fresh['registry' in map ? 'registry' : 'hub'] = keeps
        ? repository.slice(0, -own.repository.length - 1)
        : host
      if (!keeps) fresh[key] = rest
    } else if (repository !== old.repository) fresh[key] = repository
    // A chart that has no field for a digest takes it after the tag.
    const isApart = 'digest' in map && !version.digest
    if (isApart && digest !== old.digest) fresh['digest'] = digest ?? ''
    if (tag !== old.tag || (!isApart && digest !== old.digest))
      fresh[tagKey ?? 'tag'] = isApart || !digest ? (tag ?? '') : `${tag ?? 'latest'}@${digest}`
    return fresh
  }
  return { key, site: { path, image: printImage(old), holding } }
}
