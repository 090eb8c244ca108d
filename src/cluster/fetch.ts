// A request to a URL that is no cluster. It takes the proxy that a request to a cluster would.
import http from 'node:http'
import https from 'node:https'
import { VERSION } from '../base/version.ts'
import { proxyAgent, proxyFor } from './proxy.ts'
import { usualAuthorities } from './authorities.ts'

export interface FetchOptions {
  method?: 'GET' | 'POST'
  headers: Record<string, string>
  body?: string
  signal: AbortSignal
}

const MOST_REDIRECTS = 5

/** One exchange. A user and password in the URL are sent as basic authentication. */
export async function fetchOnce(url: URL, { body, ...options }: FetchOptions): Promise<http.IncomingMessage> {
  const proxy = proxyFor(url, process.env)
  const agent = proxy ? await proxyAgent(new URL(proxy.includes('://') ? proxy : `http://${proxy}`)) : false
  const headers = { 'user-agent': `kq/${VERSION}`, ...options.headers }
  return new Promise((resolve, reject) => {
    const client = url.protocol === 'https:' ? https : http
    client
      .request(
        url,
        { ...options, agent, headers, ...(client === https && { ca: usualAuthorities() }) },
        resolve,
      )
      .on('error', reject)
      .end(body)
  })
}

/** The answer of 200 that redirects lead to. Throws for any other. */
export async function fetchFollowing(first: URL, options: FetchOptions): Promise<http.IncomingMessage> {
  let url = first
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    const response = await fetchOnce(url, options)
    const { statusCode = 0, headers } = response
    if (statusCode === 200) return response
    response.destroy()
    if (statusCode < 300 || statusCode > 399 || !headers.location)
      throw Object.assign(
        new Error(`the server answered ${statusCode} ${http.STATUS_CODES[statusCode] ?? ''}`.trim()),
        { code: String(statusCode) },
      )
    const next = new URL(headers.location, url)
    // Credentials go to the server that they were written for, and to no other.
    const { username, password } = next.origin === first.origin ? first : { username: '', password: '' }
    url = Object.assign(next, { username, password })
  }
  throw new Error('it redirects too often')
}
