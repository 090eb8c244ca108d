// Builds a ConfigMap or a Secret from keys and bytes, as kubectl does, and refuses one that the server would.
import { isUtf8 } from 'node:buffer'
import { createPrivateKey, X509Certificate } from 'node:crypto'
import { byText } from '../../base/collections.ts'
import { refuse, type Fault } from '../../base/errors.ts'
import { SUBSTITUTE } from '../../kube/object/annotations.ts'
import { Resource } from '../../kube/object/resource.ts'
import { configKeyFault, nameFault } from '../../kube/syntax/names.ts'
import { PLACEHOLDER } from '../../yaml/text/placeholder.ts'
import type { ValueMap } from '../../yaml/value/values.ts'

export interface ConfigEntry {
  key: string
  /** Bytes are a file's, and so are never taken for a template. */
  value: string | Uint8Array
}

export interface ConfigSpec {
  kind: 'ConfigMap' | 'Secret'
  name: string
  namespace?: string | undefined
  /** For a Secret. */
  type?: string | undefined
  annotations?: Record<string, string> | undefined
  entries: readonly ConfigEntry[]
}

export const TLS = 'kubernetes.io/tls'
const MAX_BYTES = 1024 * 1024

export function configObject(spec: ConfigSpec): Resource {
  const { kind, name, namespace, type } = spec
  const entries = spec.entries
    .map(({ key, value }) => ({ key, bytes: Buffer.from(value) }))
    .sort((a, b) => byText(a.key, b.key))
  refuse(faultsOf(spec, entries).map((fault) => ({ where: `${kind}/${name}`, ...fault })))

  const field = (wanted: (bytes: Buffer) => boolean, encoding: BufferEncoding): ValueMap | undefined => {
    const some = entries.filter(({ bytes }) => wanted(bytes))
    return some.length > 0
      ? Object.fromEntries(some.map(({ key, bytes }) => [key, bytes.toString(encoding)]))
      : undefined
  }
  const data = kind === 'Secret' ? field(() => true, 'base64') : field(isUtf8, 'utf8')
  const binaryData = kind === 'Secret' ? undefined : field((bytes) => !isUtf8(bytes), 'base64')
  const looksUnfilled = ({ value }: ConfigEntry): boolean =>
    typeof value !== 'string' && Buffer.from(value).toString().search(PLACEHOLDER) >= 0
  const protection =
    kind === 'ConfigMap' && spec.entries.some(looksUnfilled) ? { [SUBSTITUTE]: 'disabled' } : undefined
  const annotations = (spec.annotations ?? protection) && { ...spec.annotations, ...protection }
  const metadata = { name, ...(namespace && { namespace }), ...(annotations && { annotations }) }
  return Resource.from({
    apiVersion: 'v1',
    kind,
    metadata,
    ...(data && { data }),
    ...(binaryData && { binaryData }),
    ...(type && { type }),
  })
}

function faultsOf({ kind, name, type }: ConfigSpec, entries: { key: string; bytes: Buffer }[]): Fault[] {
  const badName = nameFault(kind, name)
  const size = entries.reduce((sum, { bytes }) => sum + bytes.length, 0)
  const under = (wanted: string): Buffer | undefined => entries.find(({ key }) => key === wanted)?.bytes
  const badPair = type === TLS && pairFault(under('tls.crt'), under('tls.key'))
  return [
    badName && { what: `the name ${badName}`, hint: 'Choose another name.' },
    ...entries.map(({ key }, index) => {
      const hint = 'Choose another key. For a file, write KEY=PATH.'
      if (key === entries[index - 1]?.key) return { what: `the key ${key} is given twice`, hint }
      const fault = configKeyFault(key)
      return (
        fault && {
          what: `the key ${JSON.stringify(key)} ${fault}`,
          hint,
        }
      )
    }),
    size > MAX_BYTES && {
      what: `its data is ${size} bytes, and the limit is 1 MiB (${MAX_BYTES})`,
      hint: 'Split it, or use a volume.',
    },
    badPair && { what: badPair, hint: 'Give a PEM certificate as tls.crt, and its own key as tls.key.' },
  ].flatMap((fault) => fault || [])
}

function pairFault(cert: Buffer | undefined, key: Buffer | undefined): string | undefined {
  let part = 'certificate'
  try {
    const certificate = new X509Certificate(cert?.toString() ?? '')
    part = 'key'
    return certificate.checkPrivateKey(createPrivateKey(key ?? ''))
      ? undefined
      : 'the key does not match the certificate'
  } catch {
    return `the ${part} is missing, or is not in PEM format`
  }
}
