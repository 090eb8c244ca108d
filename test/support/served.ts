// Plain requests to an API server, whether it is the embedded one or a real one.
import { once } from 'node:events'
import https from 'node:https'
import { parse } from 'yaml'
import { collect } from '../../src/base/collections.ts'
import { parseResources } from '../../src/kube/stream/read.ts'
import { serve } from '../../src/serve/server.ts'
import { stream } from './objects.ts'

export const APPLY = { 'content-type': 'application/apply-patch+yaml' }

/** `call` gives the code and the body, and `open` the reply as a stream. */
export function clientOf(url, ca, token) {
  const agent = new https.Agent({ ca, keepAlive: true })
  const open = async (line, body?, more = {}) => {
    const [method, path] = line.split(' ')
    const bytes = Buffer.from(typeof body === 'string' ? body : (JSON.stringify(body) ?? ''))
    const usual = {
      'content-type': 'application/json',
      'content-length': bytes.length,
      'user-agent': 'test/1',
    }
    const headers = { authorization: `Bearer ${token}`, ...usual, ...more }
    const [reply] = await once(https.request(url + path, { method, headers, agent }).end(bytes), 'response')
    return reply
  }
  const call = async (line, body?, headers?) => {
    const reply = await open(line, body, headers)
    const text = Buffer.concat(await collect(reply)).toString()
    return { code: reply.statusCode, text, body: text.startsWith('{') ? JSON.parse(text) : undefined }
  }
  return { open, call }
}

/** Runs `work` with a client of an embedded server that holds these objects. */
export async function withServer(objects, work, writable = true) {
  const served = await serve(parseResources(Buffer.from(stream(objects)), 'in.yaml'), { port: 0, writable })
  const { clusters, users } = parse(served.kubeconfig)
  const ca = Buffer.from(clusters[0].cluster['certificate-authority-data'], 'base64')
  await work(clientOf(served.url, ca, users[0].user.token)).finally(served.close)
}
