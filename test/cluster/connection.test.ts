import { delimiter, join } from 'node:path'
import * as assert from 'uvu/assert'
import { resolveConnection } from '../../src/cluster/connection.ts'
import { test } from 'uvu'
import { proxyFor } from '../../src/cluster/proxy.ts'
import { encode } from '../../src/yaml/text/encoding.ts'
import { scratch } from '../support/shell.ts'
import { refusal } from '../support/text.ts'

const PEM = '-----BEGIN CERTIFICATE-----\n'
const config = ({ cluster = {}, user = {}, name = 'a', current = name } = {}) =>
  JSON.stringify({
    'current-context': current,
    contexts: [{ name, context: { cluster: 'c', user: name, namespace: `ns-${name}` } }],
    clusters: [{ name: 'c', cluster: { server: `https://${name}.example`, ...cluster } }],
    users: [{ name, user }],
  })
const connect = (text, options = {}) =>
  resolveConnection(options, { KUBECONFIG: join(scratch({ config: text }), 'config') })

test('the first file to name an entry wins, and paths start from its own folder', () => {
  const dir = scratch({
    'one/config': config({ current: '', cluster: { 'certificate-authority': 'ca.crt' } }),
    'one/ca.crt': PEM,
    'two/config': config({ name: 'b', user: { tokenFile: 'token' } }),
  })
  const KUBECONFIG = ['', 'missing', 'one/config', 'two/config']
    .map((name) => name && join(dir, name))
    .join(delimiter)
  const { context, server, namespace, ca, identification } = resolveConnection({}, { KUBECONFIG })
  assert.equal(
    [context, server.host, namespace, String(ca), identification.tokenFile],
    ['b', 'a.example', 'ns-b', PEM, join(dir, 'two/token')],
  )
})

test('the default file is in the home folder, and may be UTF-16', () => {
  const HOME = scratch({ '.kube/config': encode(config(), 'utf-16le') })
  assert.is(resolveConnection({}, { HOME }).context, 'a')
})

test('flags override the file', () => {
  const file = config({ cluster: { 'certificate-authority-data': btoa(PEM) }, user: { tokenFile: 'x' } })
  const { server, ca, insecure, identification } = connect(file, {
    server: 'b.example:6443',
    insecureSkipTlsVerify: true,
    token: 't',
  })
  assert.equal(
    [server.href, ca, insecure, identification.token, identification.tokenFile],
    ['https://b.example:6443/', undefined, true, 't', undefined],
  )
})

test('no credentials go to an http server', () => {
  assert.equal(
    connect(config({ cluster: { server: 'http://a.example' }, user: { token: 't' } })).identification,
    {},
  )
})

test("a pod's account is used only when no kubeconfig gives a cluster", () => {
  const mount = scratch({ token: 't', 'ca.crt': PEM, namespace: 'own\n', config: config() })
  const env = { HOME: mount, KUBERNETES_SERVICE_HOST: '::1', KUBERNETES_SERVICE_PORT: '8443' }
  const { context, server, namespace, identification } = resolveConnection({}, env, mount)
  assert.equal(
    [context, server.href, namespace, identification.tokenFile],
    ['in-cluster', 'https://[::1]:8443/', 'own', join(mount, 'token')],
  )
  assert.is(resolveConnection({}, { ...env, POD_NAMESPACE: 'said' }, mount).namespace, 'said')
  assert.is(resolveConnection({ kubeconfig: join(mount, 'config') }, env, mount).context, 'a')
})

// prettier-ignore
const REFUSED = [
  ['', {}, /no cluster is configured/],
  [config({ current: '' }), {}, /no current context.*\n.*--context with a/],
  [config({ name: 'prod' }), { context: 'prdo' }, /no context "prdo"\n.*Did you mean prod/],
  [config(), { context: '' }, /--context: it is empty/],
  [config(), { kubeconfig: 'nowhere' }, /nowhere: cannot read/],
  [config(), { asGroups: ['g'] }, /no user/],
  ['users: [{token: hunter2', {}, /config:1: invalid YAML/],
  [config({ cluster: { 'certificate-authority': 'x', 'certificate-authority-data': 'eA==' } }), {}, /both certificate-authority and/],
  [config({ cluster: { 'certificate-authority-data': btoa(PEM), 'insecure-skip-tls-verify': true } }), {}, /insecure-skip-tls-verify/],
  [config({ cluster: { 'proxy-url': 'ftp://u:hunter2@p.example' } }), {}, /proxy is not a URL/],
  [config({ user: { 'client-certificate-data': btoa(PEM) } }), {}, /no key/],
  [config({ user: { token: 'hunter2', username: 'u' } }), {}, /both a token and a user name/],
  [config({ user: { exec: { apiVersion: 'client.authentication.k8s.io/v1', command: 'x' } } }), {}, /interactiveMode/],
]
for (const [text, options, message] of REFUSED) {
  test(`refuses with ${message}`, async () => {
    const said = await refusal(() => connect(text, options))
    assert.match(said, message, said)
    assert.not.match(said, 'hunter2')
  })
}

// prettier-ignore
const PROXIED = [
  ['api.a.example', '', true], ['localhost', '', false], ['127.0.0.2', '', false], ['[::1]', '', false], ['a.example', '*', false],
  ['a.example', 'a.example', false], ['api.a.example', 'x, A.example', false], ['a.example', '.a.example', true], ['xa.example', 'a.example', true],
  ['a.example:6443', 'a.example:443', true], ['a.example', 'a.example:443', false],
  ['192.0.2.7', '192.0.2.0/24', false], ['192.0.2.7', '192.0.2.8', true], ['[2001:db8::1]', '2001:db8::/32', false], ['192.0.2.7', '192.0.2.0/99', true],
]
for (const [host, no_proxy, proxied] of PROXIED) {
  test(`${host} with NO_PROXY=${no_proxy} goes ${proxied ? 'through the proxy' : 'straight'}`, () => {
    const env = { HTTPS_PROXY: 'upper', https_proxy: 'lower', no_proxy }
    assert.is(proxyFor(new URL(`https://${host}`), env), proxied ? 'upper' : undefined)
  })
}

test("in a pod, a context without a namespace means the pod's", () => {
  const mount = scratch({
    token: 't',
    namespace: 'own',
    named: config(),
    bare: config().replace('"ns-a"', '""'),
  })
  const env = { KUBERNETES_SERVICE_HOST: '::1', KUBERNETES_SERVICE_PORT: '8443' }
  const found = ['named', 'bare'].map((file) =>
    resolveConnection({ kubeconfig: join(mount, file) }, env, mount),
  )
  assert.equal(
    found.map(({ namespace, isPodNamespace }) => [namespace, isPodNamespace]),
    [
      ['ns-a', false],
      ['own', true],
    ],
  )
})

test.run()
