// The certificate authorities for a server that the kubeconfig names none for: the system's, as in Go, beside Node's own.
import { readdirSync, readFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import tls from 'node:tls'

/** Where the systems keep theirs. The first that is there counts. */
const BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem',
  '/etc/ssl/cert.pem',
]
const FOLDERS = ['/etc/ssl/certs', '/etc/pki/tls/certs']
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g

/** As in Go, what cannot be read is passed over. */
function readable<T>(read: () => T[]): T[] {
  try {
    return read()
  } catch {
    return []
  }
}

const certificatesIn = (path: string): string[] =>
  readable(() => [...(readFileSync(path, 'latin1').match(CERTIFICATE) ?? [])])

let known: string[] | undefined

export function usualAuthorities(): string[] {
  if (known) return known
  const { SSL_CERT_FILE, SSL_CERT_DIR, NODE_EXTRA_CA_CERTS = '' } = process.env
  const bundle =
    (SSL_CERT_FILE ? [SSL_CERT_FILE] : BUNDLES).map(certificatesIn).find(({ length }) => length > 0) ?? []
  const files = (SSL_CERT_DIR?.split(delimiter) ?? FOLDERS).flatMap((dir) =>
    readable(() => readdirSync(dir).map((name) => join(dir, name))),
  )
  // From 22.15 on, Node reads the stores of Windows and macOS.
  const stored =
    (tls as { getCACertificates?: (type: string) => string[] }).getCACertificates?.('system') ?? []
  const all = [
    ...tls.rootCertificates,
    ...stored,
    ...bundle,
    ...[NODE_EXTRA_CA_CERTS, ...files].flatMap(certificatesIn),
  ]
  return (known = [...new Map(all.map((one) => [one.replace(/\s/g, ''), one])).values()])
}
