// The verbs on objects and their collections.
import { metadataOf } from '../kube/metadata.ts'
import { isMap, listIn, mapIn, type Value, type ValueMap } from '../yaml/values.ts'
import type { Client, Reply, Request } from './client.ts'
import { basePath, type Endpoint } from './discovery.ts'
import { unless } from './errors.ts'

/** The objects of one kind, in one namespace or else in the whole cluster. */
export interface Collection {
  endpoint: Endpoint
  namespace: string | undefined
}

export interface Address extends Collection {
  name: string
}

export interface Listing {
  items: ValueMap[]
  resourceVersion: string
  /** The token for the next page. */
  next: string | undefined
}

export const FIELD_MANAGER = 'kq'

export function builtInCollection(
  apiVersion: string,
  kind: string,
  namespace: string | undefined,
): Collection {
  return {
    endpoint: { apiVersion, kind, plural: `${kind.toLowerCase()}s`, namespaced: namespace !== undefined },
    namespace,
  }
}

export function collectionPath({ endpoint, namespace }: Collection): string {
  const scope = endpoint.namespaced && namespace ? `/namespaces/${encodeURIComponent(namespace)}` : ''
  return `${basePath(endpoint.apiVersion)}${scope}/${encodeURIComponent(endpoint.plural)}`
}

export function objectPath(address: Address): string {
  return `${collectionPath(address)}/${encodeURIComponent(address.name)}`
}

export async function getObject(client: Client, address: Address): Promise<ValueMap | undefined> {
  const reply = await client.request({ path: objectPath(address) }).catch(unless(404))
  return reply && mapIn(reply.body)
}

/** One page. Items of built-in kinds come without their `apiVersion` and `kind`, which are put back. */
export async function listPage(
  client: Client,
  collection: Collection,
  query: Request['query'] = {},
): Promise<Listing> {
  const { apiVersion, kind } = collection.endpoint
  const { body } = await client.request({ path: collectionPath(collection), query })
  return {
    items: listIn(body, 'items').flatMap((item) => (isMap(item) ? { apiVersion, kind, ...item } : [])),
    resourceVersion: metadataOf(body, 'resourceVersion'),
    next: metadataOf(body, 'continue') || undefined,
  }
}

export async function listAll(
  client: Client,
  collection: Collection,
  query: Request['query'] = {},
): Promise<Listing> {
  const all = await listPage(client, collection, { ...query, limit: 500 })
  while (all.next) {
    const page = await listPage(client, collection, { ...query, limit: 500, continue: all.next })
    all.items.push(...page.items)
    all.next = page.next
  }
  return all
}

export interface WriteOptions {
  dryRun?: boolean | undefined
  force?: boolean | undefined
}

function writeQuery({ dryRun, force }: WriteOptions): NonNullable<Request['query']> {
  return {
    fieldManager: FIELD_MANAGER,
    fieldValidation: 'Strict',
    force: force || undefined,
    dryRun: dryRun ? 'All' : undefined,
  }
}

/** Server-side apply. */
export function applyObject(
  client: Client,
  address: Address,
  body: ValueMap,
  options: WriteOptions,
): Promise<Reply> {
  const contentType = 'application/apply-patch+yaml'
  return client.request({
    method: 'PATCH',
    path: objectPath(address),
    query: writeQuery(options),
    contentType,
    body,
  })
}

/** Has the server judge an object as if it were new, without storing it. */
export function tryCreate(client: Client, collection: Collection, body: ValueMap): Promise<Reply> {
  return client.request({
    method: 'POST',
    path: collectionPath(collection),
    query: writeQuery({ dryRun: true }),
    body,
  })
}

export function jsonPatch(client: Client, address: Address, operations: Value[]): Promise<Reply> {
  const [query, contentType] = [{ fieldManager: FIELD_MANAGER }, 'application/json-patch+json']
  return client.request({ method: 'PATCH', path: objectPath(address), query, contentType, body: operations })
}

/** Deletes the object that has this uid, and no successor of the same name. It is no fault if that has gone. */
export async function deleteObject(
  client: Client,
  address: Address,
  uid: string,
  { dryRun }: WriteOptions = {},
): Promise<void> {
  // With a body, the server ignores `dryRun` in the query and really deletes.
  const body = { propagationPolicy: 'Background', preconditions: { uid }, ...(dryRun && { dryRun: ['All'] }) }
  await client.request({ method: 'DELETE', path: objectPath(address), body }).catch(unless(404, 409))
}
