import type { Kind } from '../kube/kinds.ts'

/** What a request's path names: a collection, or with `name` one object of it. */
export interface Route {
  kind: Kind
  groupKind: string
  apiVersion: string
  namespace: string | undefined
  name: string | undefined
  query: URLSearchParams
}

export interface Answer {
  code: number
  body: unknown
}
