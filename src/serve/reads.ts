// Get, list and watch.
import type { ServerResponse } from 'node:http'
import { UserError } from '../base/errors.ts'
import { metadataOf } from '../kube/metadata.ts'
import { parseSelector, selects } from '../kube/selector.ts'
import { toJson } from '../yaml/json.ts'
import { getIn, isCollection, type ValueMap } from '../yaml/values.ts'
import type { Answer, Route } from './route.ts'
import { notFound, Refusal } from './status.ts'
import type { Change, Store } from './store.ts'

/** An object is the same in every version: nothing is converted. */
const asServed = ({ apiVersion }: Route, object: ValueMap): ValueMap => ({ ...object, apiVersion })

export function existing(store: Store, route: Route): ValueMap {
  const object = store.get(route.groupKind, route.namespace, route.name ?? '')
  if (!object) throw notFound(route.kind, route.name ?? '')
  return asServed(route, object)
}

export function list(store: Store, route: Route): Answer {
  const items = store
    .list(route.groupKind)
    .filter(filterOf(route))
    .map((object) => asServed(route, object))
  const metadata = { resourceVersion: String(store.version) }
  return {
    code: 200,
    body: { apiVersion: route.apiVersion, kind: `${route.kind.kind}List`, metadata, items },
  }
}

export function watch(store: Store, route: Route, response: ServerResponse): void {
  const wanted = filterOf(route)
  const send = (type: string, object: ValueMap): void => void response.write(`${toJson({ type, object })}\n`)
  // An object that starts or stops matching comes and goes, as far as this watch can tell.
  const relay = ({ type, groupKind, object, previous }: Change): void => {
    if (groupKind !== route.groupKind || response.writableEnded) return
    const [was, is] = [previous !== undefined && wanted(previous), type !== 'DELETED' && wanted(object)]
    if (was || is) send(!is ? 'DELETED' : was ? 'MODIFIED' : 'ADDED', asServed(route, object))
  }
  response.writeHead(200, { 'content-type': 'application/json' }).flushHeaders()
  const from = Number(route.query.get('resourceVersion'))
  const missed = from > 0 ? store.changesSince(from) : []
  if (!missed) {
    send('ERROR', new Refusal(410, `too old resource version: ${from}`, {}, 'Expired').status)
    return void response.end()
  }
  if (!(from > 0))
    for (const object of store.list(route.groupKind).filter(wanted)) send('ADDED', asServed(route, object))
  missed.forEach(relay)
  const seconds = Number(route.query.get('timeoutSeconds'))
  const timer = seconds > 0 ? setTimeout(() => response.end(), Math.min(seconds, 86_400) * 1000) : undefined
  store.on('change', relay)
  response.on('close', () => {
    clearTimeout(timer)
    store.off('change', relay)
  })
}

function filterOf({ namespace, name, query }: Route): (object: ValueMap) => boolean {
  const [labels, fields] = [query.get('labelSelector'), query.get('fieldSelector')]
  const fieldTests = (fields ? fields.split(',') : []).map(fieldTest)
  try {
    const selector = labels?.trim() ? parseSelector(labels) : []
    return (object) =>
      (namespace === undefined || metadataOf(object, 'namespace') === namespace) &&
      (name === undefined || metadataOf(object, 'name') === name) &&
      selects(selector, getIn(object, ['metadata', 'labels'])) &&
      fieldTests.every((test) => test(object))
  } catch (error) {
    throw error instanceof UserError ? new Refusal(400, error.message.split('\n')[0] ?? '') : error
  }
}

function fieldTest(term: string): (object: ValueMap) => boolean {
  const [, path, operator, wanted] = /^([\w.]+)(!=|==?)(.*)$/.exec(term) ?? []
  if (path === undefined) throw new Refusal(400, `invalid field selector: ${term}`)
  return (object) => {
    const value = getIn(object, path.split('.')) ?? ''
    return (!isCollection(value) && String(value) === wanted) !== (operator === '!=')
  }
}
