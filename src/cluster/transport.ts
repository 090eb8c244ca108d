// One HTTP exchange with the API server: TLS, the proxy and kept-alive sockets.
import http from 'node:http'
import https from 'node:https'
import { isIP } from 'node:net'
import { checkServerIdentity, createSecureContext, type PeerCertificate, type SecureContext } from 'node:tls'
import { messageOf, UserError } from '../base/errors.ts'
import { VERSION } from '../base/version.ts'
import type { Connection } from './connection.ts'
import type { Credential } from './credentials.ts'
import { proxyAgent } from './proxy.ts'

export interface Exchange {
  method: string
  /** With its query. */
  path: string
  headers: Record<string, string>
  body: string | undefined
  /** Milliseconds of silence after which it fails; 0 for no limit. */
  timeout: number
  signal: AbortSignal
}

interface Pool {
  cert: Buffer | undefined
  agent: Promise<http.Agent>
  secureContext: SecureContext
}

export class Transport {
  private readonly connection: Connection
  /** A client certificate belongs to a socket, so each has sockets of its own. The last is in use. */
  private readonly pools: Pool[] = []

  constructor(connection: Connection) {
    this.connection = connection
  }

  async send(exchange: Exchange, credential: Credential): Promise<http.IncomingMessage> {
    const { server, insecure, tlsServerName } = this.connection
    const { method, body, timeout, signal } = exchange
    const { agent, secureContext } = this.poolFor(credential)
    const hostname = server.hostname.replace(/^\[|\]$/g, '')
    const options = {
      method,
      hostname,
      port: server.port,
      path: server.pathname.replace(/\/$/, '') + exchange.path,
      agent: await agent,
      signal,
      timeout: Math.min(timeout, 2 ** 31 - 1),
      secureContext,
      rejectUnauthorized: !insecure,
      ...(tlsServerName && { servername: isIP(tlsServerName) ? '' : tlsServerName }),
      // In a tunnel, Node does not know the address that was asked for, and would check against localhost.
      checkServerIdentity: (_: string, cert: PeerCertificate) =>
        checkServerIdentity(tlsServerName ?? hostname, cert),
      headers: {
        'user-agent': `kq/${VERSION}`,
        ...(credential.authorization && { authorization: credential.authorization }),
        // Node sends the body of a DELETE unframed unless it is told the length.
        ...(body !== undefined && { 'content-length': Buffer.byteLength(body) }),
        ...this.connection.headers,
        ...exchange.headers,
      },
    }
    return new Promise((resolve, reject) => {
      const request = (server.protocol === 'https:' ? https : http)
        .request(options, resolve)
        .on('error', reject)
      request.on('timeout', () =>
        request.destroy(Object.assign(new Error('timed out'), { code: 'ETIMEDOUT' })),
      )
      // With a string, Node would write the headers as UTF-8 too.
      request.end(body === undefined ? undefined : Buffer.from(body))
    })
  }

  close(): void {
    for (const { agent } of this.pools) void agent.then((ready) => ready.destroy())
  }

  private poolFor({ cert, key }: Credential): Pool {
    const last = this.pools.at(-1)
    if (last && (last.cert === cert || (cert && last.cert?.equals(cert)))) return last
    const { server, proxy, ca } = this.connection
    const Agent = server.protocol === 'https:' ? https.Agent : http.Agent
    try {
      const secureContext = createSecureContext({ ca, cert, key, minVersion: 'TLSv1.2' })
      const pool = {
        cert,
        secureContext,
        agent: proxy ? proxyAgent(proxy) : Promise.resolve(new Agent({ keepAlive: true })),
      }
      this.pools.push(pool)
      return pool
    } catch (error) {
      const what = `the client certificate or its key cannot be used: ${messageOf(error)}`
      throw new UserError({ what, hint: 'Check that they are a pair, in PEM format.' })
    }
  }
}
