// mlp's hashes. The recipe is fixed: a change to it would restart every user's workloads.
import { createHash } from 'node:crypto'
import { byText } from '../../base/collections.ts'
import { configData } from '../../kube/object/config-data.ts'
import type { Step } from '../model/plan.ts'

/** A ConfigMap or Secret that a pod reads: one key of it, or all. */
export interface Use {
  config: Step
  key: string | undefined
}

const hash = (yaml: string): string => createHash('sha512-256').update(yaml).digest('hex')

/** mlp hashes YAML. This is its spelling of plain words and base64; other text gets one that is merely stable. */
const spelt = (text: string): string => (/^[\w./+][\w./+=:-]*$/.test(text) ? text : JSON.stringify(text))

function hashOfMap(entries: Iterable<[string, string]>): string {
  const lines = [...entries]
    .sort(([a], [b]) => byText(a, b))
    .map(([key, text]) => `${spelt(key)}: ${spelt(text)}\n`)
  return hash(lines.join('') || '{}\n')
}

export function deployChecksum(now: Date): string {
  return hash(`time: "${now.toISOString().replace('.000Z', 'Z')}"\n`)
}

/** Nothing if the pod reads none of the stream's data. */
export function dependenciesChecksum(uses: readonly Use[]): string | undefined {
  const hashes = new Map(
    uses.flatMap((use): [string, string][] => {
      const { kind, name, namespace } = use.config
      const value = hashOfUse(use)
      return value
        ? [[[kind, name, namespace, use.key].filter((part) => part !== undefined).join(':'), value]]
        : []
    }),
  )
  return hashes.size > 0 ? hashOfMap(hashes) : undefined
}

/** Whether this run changes the data. */
export function isChanging(use: Use): boolean {
  const { config } = use
  return (
    typeof config.live === 'string' ||
    hashOfUse(use) !== hashOfUse({ ...use, config: { ...config, body: config.live } })
  )
}

/** What is applied only once counts as the cluster holds it. */
function hashOfUse({ config: { groupKind, once, live, body, resource }, key }: Use): string | undefined {
  const data = configData(groupKind, once && typeof live === 'object' ? live : body)
  if (key === undefined) return hashOfMap([...data].map(([name, bytes]) => [name, bytes.toString('base64')]))
  const isText = resource.has([groupKind === 'Secret' ? 'stringData' : 'data', key])
  const value = data.get(key)?.toString(isText ? 'utf8' : 'base64')
  return value === undefined ? undefined : hash(`${spelt(value)}\n`)
}
