// Answers one request as an API server would.
import { timingSafeEqual } from 'node:crypto'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { messageOf } from '../base/errors.ts'
import { valueOf } from '../yaml/evaluate.ts'
import { toJson } from '../yaml/json.ts'
import { readTree } from '../yaml/read.ts'
import type { Value } from '../yaml/values.ts'
import { AGGREGATED, ApiIndex, versionInfo } from './discovery.ts'
import { existing, list, watch } from './reads.ts'
import type { Answer, Route } from './route.ts'
import { Refusal, unknownPath } from './status.ts'
import { groupKindOf, type Store } from './store.ts'
import { remove, save } from './writes.ts'

export interface Site {
  store: Store
  token: string
  writable: boolean
}

const MAX_BODY = 3 * 1024 * 1024

export async function handle(site: Site, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const reply = ({ code, body }: Answer): void => {
    const isAggregated = (body as { kind?: string }).kind === 'APIGroupDiscoveryList'
    response
      .writeHead(code, { 'content-type': isAggregated ? AGGREGATED : 'application/json' })
      .end(`${toJson(body)}\n`)
  }
  try {
    const [given, wanted] = [
      Buffer.from(request.headers.authorization ?? ''),
      Buffer.from(`Bearer ${site.token}`),
    ]
    if (given.length !== wanted.length || !timingSafeEqual(given, wanted))
      throw new Refusal(401, 'Unauthorized')
    const found = find(site.store, request)
    if (!('kind' in found)) return reply(found)
    if (request.method !== 'GET') return reply(await change(site, found, request))
    if (['true', '1'].includes(found.query.get('watch') ?? '')) return watch(site.store, found, response)
    reply(
      found.name === undefined ? list(site.store, found) : { code: 200, body: existing(site.store, found) },
    )
  } catch (error) {
    const refusal =
      error instanceof Refusal ? error : new Refusal(error instanceof URIError ? 400 : 500, messageOf(error))
    if (response.headersSent) response.destroy()
    else reply({ code: refusal.code, body: refusal.status })
  }
}

/** The objects that a path names, or the answer itself if it names none. */
function find(store: Store, request: IncomingMessage): Route | Answer {
  const url = new URL(`https://localhost${request.url}`)
  const [root, ...steps] = url.pathname.split('/').filter(Boolean).map(decodeURIComponent)
  const fixed = (body: Value | undefined): Answer => {
    if (!body) throw unknownPath()
    if (request.method !== 'GET')
      throw new Refusal(405, 'the server does not allow this method on the requested resource')
    return { code: 200, body }
  }
  if (root === 'version') return fixed(versionInfo())
  if (root === 'healthz' || root === 'livez' || root === 'readyz') return fixed({ status: 'ok' })
  if (root !== 'api' && root !== 'apis') throw unknownPath()

  const index = new ApiIndex(store.kinds.values())
  if (steps.length === 0)
    return fixed(index.root(root === 'api', request.headers.accept?.includes(AGGREGATED) === true))
  const [group = '', version, ...rest] = root === 'api' ? ['', ...steps] : steps
  if (version === undefined) return fixed(index.group(group))
  if (rest.length === 0) return fixed(index.resources(group, version))
  const namespace = rest[0] === 'namespaces' && rest.length > 2 ? rest.splice(0, 2)[1] : undefined
  const [plural, name, subresource] = rest
  const kind = index.kinds(group, version).find((one) => one.plural === plural)
  const needsNamespace = kind?.namespaced && (name !== undefined || request.method !== 'GET')
  if (!kind || subresource || (namespace === undefined ? needsNamespace : !kind.namespaced))
    throw unknownPath()
  const apiVersion = group ? `${group}/${version}` : version
  return { kind, groupKind: groupKindOf(kind), apiVersion, namespace, name, query: url.searchParams }
}

async function change({ store, writable }: Site, route: Route, request: IncomingMessage): Promise<Answer> {
  if (!writable) throw new Refusal(405, 'this server is read-only: start kq serve with --writable')
  const call = `${request.method} ${route.name === undefined ? 'collection' : 'object'}`
  const type = request.headers['content-type'] ?? ''
  if (call === 'DELETE object')
    return remove(store, route, type.includes('protobuf') ? null : await bodyOf(request))
  if (type.includes('protobuf')) throw new Refusal(415, 'this server takes JSON and YAML only')
  if (call === 'POST collection') return save(store, route, 'create', await bodyOf(request))
  if (call === 'PUT object') return save(store, route, 'update', await bodyOf(request))
  if (call !== 'PATCH object')
    throw new Refusal(405, 'the server does not allow this method on the requested resource')
  if (!type.startsWith('application/apply-patch'))
    throw new Refusal(415, 'this server takes no patch but server-side apply')
  return save(store, route, 'apply', await bodyOf(request))
}

async function bodyOf(request: IncomingMessage): Promise<Value> {
  let text = ''
  for await (const chunk of request.setEncoding('utf8') as AsyncIterable<string>) {
    if (text.length <= MAX_BODY) text += chunk
  }
  if (text.length > MAX_BODY)
    throw new Refusal(413, `the request is larger than ${MAX_BODY} bytes`, {}, 'RequestEntityTooLarge')
  try {
    return valueOf(readTree(text))
  } catch (error) {
    throw new Refusal(400, messageOf(error))
  }
}
