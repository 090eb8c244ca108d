// kubectl's connection flags.
import { parseDuration } from '../../base/duration.ts'
import type { ConnectionOptions } from '../../cluster/connection.ts'
import { section, type Args } from './command.ts'

const text = { type: 'string' } as const
const file = { type: 'string', valueHint: 'FILE' } as const

export const CONNECTION = section('Connection', {
  kubeconfig: { ...file, description: 'In place of KUBECONFIG and ~/.kube/config' },
  context: { ...text, valueHint: 'NAME', description: 'In place of the current context' },
  cluster: { ...text, valueHint: 'NAME', description: "In place of the context's cluster" },
  user: { ...text, valueHint: 'NAME', description: "In place of the context's user" },
  server: { ...text, alias: 's', valueHint: 'URL', description: 'The API server' },
  token: { ...text, description: 'A bearer token' },
  'certificate-authority': { ...file, description: "The server's authority" },
  'client-certificate': { ...file, description: 'A certificate to log in with' },
  'client-key': { ...file, description: 'Its key' },
  'tls-server-name': {
    ...text,
    valueHint: 'NAME',
    description: "The name to expect in the server's certificate",
  },
  'insecure-skip-tls-verify': { type: 'boolean', description: "Do not check the server's certificate" },
  as: { ...text, valueHint: 'USER', description: 'Impersonate a user' },
  'as-group': { ...text, multiple: true, valueHint: 'GROUP', description: 'Impersonate a group too' },
  'as-uid': { ...text, valueHint: 'UID', description: 'Impersonate a uid too' },
  'request-timeout': {
    ...text,
    valueHint: 'DURATION',
    description: 'How long one request may stay silent (default 1m)',
  },
  username: { ...text, hidden: true },
  password: { ...text, hidden: true },
  // Scripts written for kubectl pass these. kq keeps no cache, and is no slower for compression.
  'cache-dir': { ...text, hidden: true },
  'disable-compression': { type: 'boolean', hidden: true },
})

/** For a command that can work on several clusters. */
export const CONNECTIONS = {
  ...CONNECTION,
  ...section('Connection', {
    context: { ...text, valueHint: 'NAME', description: 'In place of the current context; a,b for several' },
    routes: { ...file, description: 'Send each object to the context and namespace of its route' },
  }),
}

export function connectionOf(args: Args<typeof CONNECTION>): ConnectionOptions {
  const { kubeconfig, context, cluster, user, server, token, username, password, as } = args
  const timeout = args['request-timeout']
  return {
    kubeconfig,
    context,
    cluster,
    user,
    server,
    token,
    username,
    password,
    as,
    certificateAuthority: args['certificate-authority'],
    clientCertificate: args['client-certificate'],
    clientKey: args['client-key'],
    tlsServerName: args['tls-server-name'],
    insecureSkipTlsVerify: args['insecure-skip-tls-verify'],
    asGroups: args['as-group'],
    asUid: args['as-uid'],
    // kubectl takes a bare number as seconds.
    requestTimeout:
      timeout === undefined ? undefined : parseDuration(timeout.replace(/^\d+$/, '$&s'), '--request-timeout'),
  }
}
