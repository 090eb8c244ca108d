import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import http from 'node:http'
import net from 'node:net'
import { join } from 'node:path'
import * as assert from 'uvu/assert'
import { Client } from '../../src/cluster/client.ts'
import { resolveConnection } from '../../src/cluster/connection.ts'
import { clusterSuite, kubeconfigFile } from '../support/cluster.ts'
import { kubeconfigFor } from '../support/control-plane.ts'
import { freePorts, listen, tunnelTo } from '../support/network.ts'
import { configMap, stream } from '../support/objects.ts'
import { expectRun, scratch } from '../support/shell.ts'
import { jsonLines } from '../support/text.ts'

const test = clusterSuite('connecting')
const input = stream(configMap('a'))

function applyAs(cluster, { user, server = {}, flags = '' }) {
  const config = kubeconfigFor(`https://127.0.0.1:${cluster.plane.port}`, cluster.plane.server.cert)
  Object.assign(config.clusters[0].cluster, server)
  if (user) config.users[0].user = user
  return cluster.sh(`kq apply -n $NS ${flags}`, { input, env: { KUBECONFIG: kubeconfigFile(config) } })
}

/** A plugin that prints each of `statuses` in turn, and keeps what it was told. */
function plugin(statuses, more = {}) {
  const apiVersion = 'client.authentication.k8s.io/v1'
  const calls = join(scratch({ calls: '' }), 'calls')
  const script = `const { CALLS, KUBERNETES_EXEC_INFO } = process.env
    const status = ${JSON.stringify(statuses)}[fs.readFileSync(CALLS, 'utf8').split('\\n').length - 1]
    fs.appendFileSync(CALLS, KUBERNETES_EXEC_INFO + '\\n')
    console.log(JSON.stringify({ apiVersion: '${apiVersion}', kind: 'ExecCredential', status }))`
  const exec = {
    apiVersion,
    command: 'node',
    args: ['-e', script],
    env: [{ name: 'CALLS', value: calls }],
    interactiveMode: 'IfAvailable',
    ...more,
  }
  return {
    user: { exec },
    calls: () => jsonLines(readFileSync(calls, 'utf8')),
  }
}

test('with a client certificate, a token file, and flags alone', async (cluster) => {
  const { client, server, port } = cluster.plane
  const dir = scratch({
    token: 'admin\n',
    'ca.crt': server.cert,
    'c.crt': client.cert,
    'c.key': client.private,
  })
  expectRun(
    await applyAs(cluster, {
      user: { 'client-certificate-data': btoa(client.cert), 'client-key-data': btoa(client.private) },
    }),
    0,
  )
  expectRun(await applyAs(cluster, { user: { token: 'stale', tokenFile: join(dir, 'token') } }), 0)
  const flags = `-s https://127.0.0.1:${port} --certificate-authority ca.crt --client-certificate c.crt --client-key c.key`
  expectRun(await cluster.sh(`KUBECONFIG=none kq apply -n $NS ${flags}`, { input, cwd: dir }), 0)
})

test('in a pod', async (cluster) => {
  const mount = scratch({
    token: await cluster.kubectl('create token default'),
    'ca.crt': cluster.plane.server.cert,
  })
  const env = {
    HOME: mount,
    KUBERNETES_SERVICE_HOST: '127.0.0.1',
    KUBERNETES_SERVICE_PORT: String(cluster.plane.port),
  }
  const client = new Client(resolveConnection({}, env, mount))
  const { body } = await client.request({
    method: 'POST',
    path: '/apis/authentication.k8s.io/v1/selfsubjectreviews',
    body: {},
  })
  client.close()
  assert.is(body.status.userInfo.username, `system:serviceaccount:${cluster.namespace}:default`)
})

test('an exec plugin runs once, and again after a 401', async (cluster) => {
  const { user, calls } = plugin([{ token: 'expired' }, { token: 'admin' }], { provideClusterInfo: true })
  expectRun(await applyAs(cluster, { user }), 0)
  assert.equal(
    calls().map(({ spec }) => [spec.interactive, new URL(spec.cluster.server).hostname]),
    [
      [false, '127.0.0.1'],
      [false, '127.0.0.1'],
    ],
  )
})

test('an exec plugin may give a certificate, and its faults are explained', async (cluster) => {
  const { cert, private: key } = cluster.plane.client
  expectRun(await applyAs(cluster, plugin([{ clientCertificateData: cert, clientKeyData: key }])), 0)
  expectRun(
    await applyAs(cluster, plugin([], { command: 'no-such-plugin', installHint: 'Get it\nthere.' })),
    2,
    [/is not installed\n {2}Get it there/],
  )
  expectRun(await applyAs(cluster, plugin([], { interactiveMode: 'Always' })), 2, [
    /needs a terminal.*\n.*--from/,
  ])
  expectRun(await applyAs(cluster, plugin([{}])), 2, [/neither a token nor/])
})

test('impersonation', async (cluster) => {
  expectRun(await applyAs(cluster, { flags: '--as zoë' }), 1, [/User "zoë" cannot patch/])
  expectRun(
    await applyAs(cluster, { flags: '--as zoë --as-uid 7 --as-group a --as-group system:masters' }),
    0,
  )
})

test("the server's certificate is checked, by the name that is asked for", async (cluster) => {
  expectRun(await applyAs(cluster, { server: { 'tls-server-name': 'cluster.test' } }), 0)
  expectRun(await applyAs(cluster, { server: { 'tls-server-name': 'other.test' } }), 1, [
    /cannot reach .*other\.test/,
  ])
  const untrusted = { 'certificate-authority-data': btoa(cluster.plane.client.cert) }
  expectRun(await applyAs(cluster, { server: untrusted }), 1, [/certificate authority/])
  expectRun(await applyAs(cluster, { server: untrusted, flags: '--insecure-skip-tls-verify' }), 0)
})

test('a refused token and a server that is not there each get one message', async (cluster) => {
  expectRun(
    await applyAs(cluster, { user: { token: 'hunter2' } }),
    1,
    [/does not accept the credentials/],
    [/hunter2/],
  )
  const [port] = await freePorts(1)
  expectRun(await applyAs(cluster, { server: { server: `https://127.0.0.1:${port}` } }), 1, [
    /the connection was refused/,
  ])
})

test('through an HTTP proxy and a SOCKS proxy, which resolve the name', async (cluster) => {
  const asked = []
  const tunnel = (socket, target, reply) => {
    asked.push(target)
    const upstream = net.connect(cluster.plane.port, '127.0.0.1', () => socket.write(reply))
    socket
      .on('error', () => {})
      .pipe(upstream.on('error', () => {}))
      .pipe(socket)
  }
  const web = http
    .createServer()
    .on('connect', ({ url }, socket) => tunnel(socket, `http ${url}`, 'HTTP/1.1 200 OK\r\n\r\n'))
  const greet = async (socket) => {
    await once(socket, 'data')
    socket.write(Buffer.from([5, 0]))
    const [request] = await once(socket, 'data')
    tunnel(socket, `socks ${request.subarray(5, -2)}`, Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]))
  }
  const socks = net.createServer((socket) => void greet(socket))
  cluster.servers.push(web, socks)
  const server = 'https://cluster.test'
  cluster.env.HTTPS_PROXY = `http://127.0.0.1:${await listen(web)}`
  expectRun(await applyAs(cluster, { server: { server } }), 0)
  expectRun(
    await applyAs(cluster, { server: { server, 'proxy-url': `socks5://127.0.0.1:${await listen(socks)}` } }),
    0,
  )
  assert.equal([...new Set(asked)], ['http cluster.test:443', 'socks cluster.test'])
})

test('under a path prefix, and without aggregated discovery', async (cluster) => {
  const requests = await cluster.proxy((seen) => {
    seen.forward = seen.url.replace(/^\/k8s\/one/, '')
    if (seen.headers.accept.includes('apidiscovery')) seen.headers.accept = 'application/json'
    return false
  })
  const { server } = JSON.parse(readFileSync(cluster.env.KUBECONFIG, 'utf8')).clusters[0].cluster
  expectRun(await cluster.sh(`kq apply -s ${server}/k8s/one/`, { input }), 0, [/configmap\/a created/])
  assert.ok(requests.every(({ url }) => url.startsWith('/k8s/one/api')))
  assert.ok(requests.some(({ url }) => url === '/k8s/one/apis/apps/v1'))
})

test('through a proxy, the certificate has to be for the address of the server', async (cluster) => {
  const proxy = tunnelTo(cluster.plane.port)
  cluster.servers.push(proxy)
  const via = { 'proxy-url': `http://127.0.0.1:${await listen(proxy)}` }
  expectRun(await applyAs(cluster, { server: { ...via, server: 'https://127.0.0.1:1' } }), 0)
  expectRun(await applyAs(cluster, { server: { ...via, server: 'https://127.0.0.2:1' } }), 1, [
    /127\.0\.0\.2 is not in the cert/,
  ])
})

test.run()
