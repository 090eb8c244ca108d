// The configuration of a gateway's APIs, in the format of mia-platform's swagger-aggregator.
import { UserError } from '../base/errors.ts'
import type { Resource } from '../kube/object/resource.ts'
import { Setting } from '../kube/stream/settings.ts'
import { isMap, mapIn, type ValueMap } from '../yaml/value/values.ts'
import { VERBS } from './walk.ts'

/** A path with all that is below it, or with `verbs` only those operations of the path itself. */
export interface Rule {
  where: string
  path: string
  verbs: string[] | undefined
}

export interface Move extends Rule {
  to: string
  tags: string[] | undefined
}

export interface Routing {
  prefix: string
  includes: Rule[]
  excludes: Rule[]
  moves: Move[]
}

export interface Service extends Routing {
  where: string
  type: 'file' | 'url'
  /** The path or the URL. */
  location: string
}

export interface Gateway {
  /** Those of the title, the version and the description that are given. */
  info: ValueMap
  descriptionFile: { where: string; path: string } | undefined
  /** Goes before every path. */
  prefix: string
  base: { where: string; document: ValueMap }
  services: Service[]
}

export function gatewayOf(documents: readonly Resource[], file: string): Gateway {
  const mistaken = (what: string, hint: string): UserError => new UserError({ where: file, what, hint })
  if (documents.some(({ isObject }) => isObject))
    throw mistaken('it holds Kubernetes objects, and no configuration', 'Manifests go after -f.')
  if (documents.some((document) => document.has(['openapi']) || document.has(['swagger'])))
    throw mistaken(
      'it is an OpenAPI document, and no configuration',
      'Name it in one, as in: services: [{type: file, path: FILE}]',
    )
  const [gateway, second] = Setting.read(documents, (root) => readGateway(root) ?? [])
  if (gateway && !second) return gateway
  throw mistaken(
    gateway ? 'it holds more than one document' : 'it is empty',
    'Write one map, with a list of services.',
  )
}

function readGateway(root: Setting): [Gateway] | undefined {
  const texts = ['title', 'version', 'description']
  if (!root.keys(...texts, 'descriptionMarkdownFilePath', 'prefix', 'baseSwagger', 'services'))
    return undefined
  const info = texts.flatMap((key) => {
    const text = root.at(key).text()
    return text === undefined ? [] : [[key, text] as const]
  })
  const [base, markdown] = [root.at('baseSwagger'), root.at('descriptionMarkdownFilePath')]
  if (!isMap(base.value ?? {})) base.fail('is not a map', 'Write the top level of an OpenAPI document there.')
  const { prefix: _, ...document } = mapIn(base.value)
  const path = markdown.text()
  return [
    {
      info: Object.fromEntries(info),
      descriptionFile: path === undefined ? undefined : { where: markdown.where, path },
      prefix: [root, base].map((owner) => pathIn(owner.at('prefix')) ?? '').join(''),
      base: { where: base.where, document },
      services: root
        .at('services')
        .items()
        .flatMap((service) => readService(service) ?? []),
    },
  ]
}

function readService(service: Setting): Service | undefined {
  const type = service.at('type').oneOf('file', 'url')
  const places = type === undefined ? ['path', 'url'] : [type === 'file' ? 'path!' : 'url!']
  if (!service.keys('type!', ...places, 'prefix', 'includePaths', 'excludePaths', 'transformPaths') || !type)
    return undefined
  const place = service.at(type === 'file' ? 'path' : 'url')
  const location = place.text() ?? ''
  if (type === 'url' && !(/^https?:\/\//i.test(location) && URL.canParse(location)))
    place.fail('is not an http or https URL', 'For a file, write type: file and path.')
  return {
    where: place.where,
    type,
    location,
    prefix: pathIn(service.at('prefix')) ?? '',
    includes: readRules(service.at('includePaths')),
    excludes: readRules(service.at('excludePaths')),
    moves: readMoves(service.at('transformPaths')),
  }
}

function readRules(list: Setting): Rule[] {
  return list.items().flatMap((rule) => {
    if (!rule.keys('path!', 'verb')) return []
    const verb = verbIn(rule.at('verb'))
    return { where: rule.where, path: pathIn(rule.at('path')) ?? '', verbs: verb ? [verb] : undefined }
  })
}

function readMoves(map: Setting): Move[] {
  if (!isMap(map.value ?? {})) map.fail('is not a map', 'Give each path a list of what it becomes.')
  return Object.keys(mapIn(map.value)).flatMap((from) => {
    const path = checkedPath(from, map.at(from)) ?? ''
    return map
      .at(from)
      .items()
      .flatMap((move) => {
        if (!move.keys('path', 'tags', 'verbsToTransform')) return []
        const words = (key: string, read: (item: Setting) => string | undefined): string[] | undefined =>
          move.at(key).value === undefined
            ? undefined
            : move
                .at(key)
                .items()
                .flatMap((item) => read(item) ?? [])
        const [verbs, tags] = [words('verbsToTransform', verbIn), words('tags', (tag) => tag.text())]
        return { where: move.where, path, verbs, tags, to: pathIn(move.at('path')) ?? path }
      })
  })
}

function verbIn(setting: Setting): string | undefined {
  const verbs = [...VERBS, 'connect']
  const text = setting.text()?.toLowerCase()
  return text === undefined || verbs.includes(text) ? text : setting.oneOf(...verbs)
}

const pathIn = (setting: Setting): string | undefined => checkedPath(setting.text(), setting)

/** Without a slash at its end, so that `/` is the empty path, which all others are below. */
function checkedPath(path: string | undefined, setting: Setting): string | undefined {
  if (path === undefined || path.startsWith('/')) return path?.replace(/\/+$/, '')
  return setting.fail('does not start with "/"', 'Write a path such as /pets.')
}
