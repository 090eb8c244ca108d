// The OpenAPI 3.0 document of some Kubernetes kinds: the same paths, operations and names as an API server's.
import { byText } from '../base/collections.ts'
import type { Notices } from '../base/errors.ts'
import { listed } from '../base/words.ts'
import { BUILT_IN_KINDS, Catalog, currentGroupKind, KUBERNETES_VERSION } from '../kube/kinds/kinds.ts'
import type { Resource } from '../kube/object/resource.ts'
import { apisOf, groupKindOf, undefinedKinds, type Api } from '../kube/schema/api.ts'
import type { Value, ValueMap } from '../yaml/value/values.ts'
import { KubeSchemas } from './kube-schemas.ts'
import { claim } from './walk.ts'

export interface StreamApiOptions extends Notices {
  /** Definitions from outside the stream. They count only if it has objects of their kind. */
  crds?: readonly Resource[] | undefined
  /** Every built-in kind, whether or not the stream has objects of it. */
  all?: boolean | undefined
}

/** The kinds that a stream has objects or definitions of. */
export function apisOfStream(
  resources: readonly Resource[],
  { crds = [], all, note }: StreamApiOptions,
): Api[] {
  const catalog = new Catalog([...crds, ...resources])
  const defined = new Catalog(resources).all().filter((kind) => kind.crd)
  const groupKinds = new Set([
    ...[...(all ? BUILT_IN_KINDS : []), ...defined].map(groupKindOf),
    ...resources.filter(({ isObject }) => isObject).map(({ groupKind }) => currentGroupKind(groupKind)),
  ])
  const unknown = undefinedKinds(resources, catalog)
  if (unknown.length > 0)
    note?.(`any field is allowed in ${listed(unknown.map(groupKindOf))}, for want of a CRD (--crds)`)
  return apisOf([...[...groupKinds].flatMap((groupKind) => catalog.find(groupKind) ?? []), ...unknown])
}

export function kubernetesDocument(apis: readonly Api[]): ValueMap {
  const [schemas, ids] = [new KubeSchemas(), new Set<string>()]
  const ordered = apis.toSorted((a, b) =>
    byText(`${a.groupKind}/${a.version}`, `${b.groupKind}/${b.version}`),
  )
  const paths = ordered.flatMap((api) => pathsOf(api, schemas, ids))
  const sorted = (entries: Iterable<[string, Value]>): ValueMap =>
    Object.fromEntries([...entries].sort(([a], [b]) => byText(a, b)))
  const BearerToken = { type: 'apiKey', name: 'authorization', in: 'header' }
  return {
    openapi: '3.0.3',
    info: { title: 'Kubernetes', version: KUBERNETES_VERSION },
    paths: sorted(paths),
    components: { schemas: sorted(schemas.all), securitySchemes: { BearerToken } },
    security: [{ BearerToken: [] }],
  }
}

const QUERIES = {
  continue: ['string', 'The token from the page before'],
  dryRun: ['string', 'With All, nothing is stored'],
  fieldManager: ['string', 'The name of who makes the change'],
  fieldSelector: ['string', 'Only the objects with these fields'],
  fieldValidation: ['string', 'Ignore, Warn or Strict: what unknown fields lead to'],
  force: ['boolean', 'An apply takes fields from their other owners'],
  labelSelector: ['string', 'Only the objects with these labels'],
  limit: ['integer', 'The most objects on a page'],
  resourceVersion: ['string', 'Where a watch starts'],
  timeoutSeconds: ['integer', 'When a watch ends'],
  watch: ['boolean', 'Stream the changes'],
} as const

interface Verb {
  method: string
  /** The first word of its `operationId`. */
  word: string
  queries: (keyof typeof QUERIES)[]
  codes: string[]
}

const SELECTS = ['fieldSelector', 'labelSelector'] as const
const WRITES = ['dryRun', 'fieldManager', 'fieldValidation'] as const
const PAGES = ['continue', 'limit', 'resourceVersion', 'timeoutSeconds', 'watch'] as const
const VERBS = {
  list: { method: 'get', word: 'list', queries: [...SELECTS, ...PAGES], codes: ['200'] },
  create: { method: 'post', word: 'create', queries: [...WRITES], codes: ['200', '201'] },
  deletecollection: { method: 'delete', word: 'delete', queries: ['dryRun', ...SELECTS], codes: ['200'] },
  get: { method: 'get', word: 'read', queries: [], codes: ['200'] },
  update: { method: 'put', word: 'replace', queries: [...WRITES], codes: ['200', '201'] },
  delete: { method: 'delete', word: 'delete', queries: ['dryRun'], codes: ['200'] },
  patch: { method: 'patch', word: 'patch', queries: [...WRITES, 'force'], codes: ['200', '201'] },
} satisfies Record<string, Verb>

const capital = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1)
const contentOf = (schema: ValueMap, types = ['json']): ValueMap =>
  Object.fromEntries(types.map((type) => [`application/${type}`, { schema }]))

function pathsOf(api: Api, schemas: KubeSchemas, ids: Set<string>): [string, ValueMap][] {
  const { group, kind, plural, namespaced, verbs: builtIn } = api.kind
  const words = (group.replace(/\.k8s\.io$/, '') || 'core').split(/[^a-zA-Z\d]/)
  const family = words.map((word, at) => (at ? capital(word) : word)).join('')
  const object = schemas.object(api)
  // kubectl takes a strategic patch to be possible only where it is listed.
  const patches = ['apply-patch+yaml', 'json-patch+json', 'merge-patch+json']
  if (builtIn) patches.push('strategic-merge-patch+json')

  const operation = (verb: keyof typeof VERBS, suffix: string): ValueMap => {
    const { method, word, queries, codes }: Verb = VERBS[verb]
    const subject = suffix === 'Scale' ? schemas.type('autoscaling.v1.Scale') : object
    const deletes = method === 'delete'
    const reply = verb === 'list' ? schemas.list(api) : deletes ? schemas.type('meta.v1.Status') : subject
    const content =
      verb === 'patch'
        ? contentOf(schemas.type('meta.v1.Patch'), patches)
        : contentOf(deletes ? schemas.type('meta.v1.DeleteOptions') : subject)
    const scope = namespaced && suffix !== 'ForAllNamespaces' ? 'Namespaced' : ''
    const many = verb === 'deletecollection' ? 'Collection' : ''
    const responses = codes.map((code) => [
      code,
      { description: code === '200' ? 'OK' : 'Created', content: contentOf(reply) },
    ])
    return {
      tags: [`${family}_${api.version}`],
      operationId: claim(
        [word, ...[family, api.version, many, scope, kind, suffix].map(capital)].join(''),
        ids,
      ),
      parameters: queries.map((name) => {
        const [type, description] = QUERIES[name]
        return { name, in: 'query', description, schema: { type } }
      }),
      ...(method !== 'get' && { requestBody: { content, required: !deletes } }),
      responses: { ...(Object.fromEntries(responses) as ValueMap), 401: { description: 'Unauthorized' } },
      'x-kubernetes-action': verb === 'create' || verb === 'update' ? method : verb,
      'x-kubernetes-group-version-kind':
        suffix === 'Scale'
          ? { group: 'autoscaling', version: 'v1', kind: 'Scale' }
          : { group, version: api.version, kind },
    }
  }
  const item = (path: string, wanted: (keyof typeof VERBS)[], suffix = ''): [string, ValueMap][] => {
    const verbs = wanted.filter((verb) => api.verbs.includes(verb))
    const parameters = ['name', 'namespace']
      .filter((name) => path.includes(`{${name}}`))
      .map((name) => ({ name, in: 'path', required: true, schema: { type: 'string' } }))
    const operations = verbs.map((verb): [string, Value] => [VERBS[verb].method, operation(verb, suffix)])
    return verbs.length > 0 ? [[path, { ...Object.fromEntries(operations), parameters }]] : []
  }

  const base = `/${group ? 'apis' : 'api'}/${api.apiVersion}`
  const collection = `${base}${namespaced ? '/namespaces/{namespace}' : ''}/${plural}`
  return [
    ...(namespaced ? item(`${base}/${plural}`, ['list'], 'ForAllNamespaces') : []),
    ...item(collection, ['list', 'create', 'deletecollection']),
    ...item(`${collection}/{name}`, ['get', 'update', 'delete', 'patch']),
    ...api.subresources.flatMap((name) =>
      item(`${collection}/{name}/${name}`, ['get', 'update', 'patch'], capital(name)),
    ),
  ]
}
