// Lets another program read a cluster through kq's own connection, and do nothing else there.
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import http from 'node:http'
import type { AddressInfo } from 'node:net'
import { remember } from '../base/collections.ts'
import { messageOf } from '../base/errors.ts'
import { groupOf, versionOf } from '../kube/object/identity.ts'
import { toJson } from '../yaml/value/json.ts'
import { listIn, mapIn, setIn, textIn, type Value, type ValueMap } from '../yaml/value/values.ts'
import type { Client } from './client.ts'
import { basePath, type Endpoint } from './discovery.ts'
import { ApiError } from './errors.ts'
import { ONLY_METADATA } from './objects.ts'

type Answer = [code: number, body: Value]

const NOT_FOUND: Answer = [
  404,
  { kind: 'Status', apiVersion: 'v1', status: 'Failure', code: 404, reason: 'NotFound' },
]
const MISSES_BEFORE_LISTING = 3

export interface ReadOnlyProxy {
  /** Its path is a secret, which keeps other users of the machine out. */
  url: string
  /** Kinds that discovery lists beside the cluster's. There are no objects of them. */
  extraKinds: Endpoint[]
  /** Set once the cluster has been out of reach, which the program may have passed over. */
  failure?: unknown
  close: () => void
}

export async function readOnlyProxy(client: Client): Promise<ReadOnlyProxy> {
  const prefix = `/${randomUUID()}`
  const known = new Map<string, Promise<Answer>>()
  const ask = (path: string, accept: string): Promise<Answer> =>
    client.request({ path, accept }).then(
      ({ status, body }) => [status, body],
      (error: unknown) => {
        if (!(error instanceof ApiError)) proxy.failure ??= error
        const { status: code = 502, reason = '', details = {} } = error instanceof ApiError ? error : {}
        return [
          code,
          {
            kind: 'Status',
            apiVersion: 'v1',
            status: 'Failure',
            code,
            reason,
            details,
            message: messageOf(error),
          },
        ]
      },
    )
  const read = sparingMisses(client, ask)
  const answer = async ({ method, url = '', headers }: http.IncomingMessage): Promise<Answer> => {
    if (method !== 'GET' || !url.startsWith(`${prefix}/`)) return [403, 'this connection is only for reading']
    const path = url.slice(prefix.length)
    const accept =
      headers.accept
        ?.split(',')
        .filter((type) => type.includes('json'))
        .join() || 'application/json'
    const [bare = ''] = path.split('?')
    const [code, body] = await remember(known, `${path} ${accept}`, () => read(path, accept))
    return withKinds(bare, proxy.extraKinds, code, body)
  }
  const server = http.createServer((request, response) => {
    void answer(request).then(([code, body]) => {
      const isAggregated = textIn(body, 'kind') === 'APIGroupDiscoveryList'
      const type = isAggregated
        ? `;g=apidiscovery.k8s.io;v=${versionOf(textIn(body, 'apiVersion') ?? '')};as=APIGroupDiscoveryList`
        : ''
      return response.writeHead(code, { 'content-type': `application/json${type}` }).end(toJson(body))
    })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${prefix}`
  const proxy: ReadOnlyProxy = { url, extraKinds: [], close: () => server.close().closeAllConnections() }
  return proxy
}

type Ask = (path: string, accept: string) => Promise<Answer>

interface Probed {
  misses: number
  names?: Promise<Set<string> | undefined>
}

/** Before an install, Helm asks for each object in turn. After a few misses, one list tells which others are absent. */
function sparingMisses(client: Client, ask: Ask): Ask {
  const collections = new Map<string, Probed>()
  return async (path, accept) => {
    const [, parent, name] = /^([^?]+)\/([\w.:-]+)$/.exec(path) ?? []
    if (parent === undefined || name === undefined) return ask(path, accept)
    const collection = remember(collections, parent, (): Probed => ({ misses: 0 }))
    if (collection.misses >= MISSES_BEFORE_LISTING) collection.names ??= namesIn(client, parent)
    if ((await collection.names)?.has(name) === false) return NOT_FOUND
    const answer = await ask(path, accept)
    if (answer[0] === 404) collection.misses++
    return answer
  }
}

/** Undefined unless one page has them all. */
async function namesIn(client: Client, path: string): Promise<Set<string> | undefined> {
  const reply = await client
    .request({ path, query: { limit: 500 }, accept: ONLY_METADATA, retries: 0 })
    .catch(() => undefined)
  if (!reply || !('items' in mapIn(reply.body)) || textIn(reply.body, 'metadata', 'continue'))
    return undefined
  return new Set(listIn(reply.body, 'items').map((item) => textIn(item, 'metadata', 'name') ?? ''))
}

/** Adds kinds to a reply of discovery, in its aggregated form or in the older one. */
function withKinds(path: string, kinds: readonly Endpoint[], code: number, body: Value): Answer {
  const own = kinds.filter(({ apiVersion }) => path === basePath(apiVersion))
  if (own[0]) {
    const resources = own.map(({ plural, kind, namespaced }) => ({
      name: plural,
      kind,
      namespaced,
      verbs: ['get', 'list'],
    }))
    return [
      200,
      {
        kind: 'APIResourceList',
        apiVersion: 'v1',
        groupVersion: own[0].apiVersion,
        resources: [...listIn(body, 'resources'), ...resources],
      },
    ]
  }
  if (
    kinds.some(
      (endpoint) =>
        path.startsWith(`${basePath(endpoint.apiVersion)}/`) && path.split('/').includes(endpoint.plural),
    )
  )
    return NOT_FOUND
  if (path !== '/apis' || code !== 200 || kinds.length === 0) return [code, body]
  const list = structuredClone(mapIn(body))
  const entry = (items: Value[], path: string[], name: string, rest: ValueMap): ValueMap =>
    mapIn(
      items.find((item) => textIn(item, ...path) === name) ?? items[items.push(setIn(rest, path, name)) - 1],
    )
  for (const { apiVersion, kind, plural, namespaced } of kinds) {
    const [group, version] = [groupOf(apiVersion), versionOf(apiVersion)]
    if (!('items' in list)) {
      const { versions } = entry(listIn(list, 'groups'), ['name'], group, {
        versions: [],
        preferredVersion: { groupVersion: apiVersion, version },
      })
      entry(listIn(versions), ['version'], version, { groupVersion: apiVersion })
      continue
    }
    const { versions } = entry(listIn(list, 'items'), ['metadata', 'name'], group, { versions: [] })
    const { resources } = entry(listIn(versions), ['version'], version, { resources: [] })
    entry(listIn(resources), ['resource'], plural, {
      responseKind: { group, version, kind },
      scope: namespaced ? 'Namespaced' : 'Cluster',
      verbs: ['get', 'list'],
    })
  }
  return [code, list]
}
