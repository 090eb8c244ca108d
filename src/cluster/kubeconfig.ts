// Finds, reads and merges kubeconfig files, by client-go's rules.
import { existsSync } from 'node:fs'
import { homedir } from 'node:os'
import { delimiter, dirname, join, resolve } from 'node:path'
import { UserError } from '../base/errors.ts'
import { readBytes } from '../base/files.ts'
import type { Resource } from '../kube/object/resource.ts'
import { parseResources } from '../kube/stream/read.ts'
import { isMap, listIn, mapIn, type ValueMap } from '../yaml/value/values.ts'

export type Environment = Readonly<Record<string, string | undefined>>

/** A cluster, a user or a context. */
export interface Section {
  fields: ValueMap
  /** `FILE:LINE`, for messages. */
  where: string
  /** What its relative paths start from. */
  dir: string
}

export interface Kubeconfig {
  /** The files that were looked for. */
  paths: string[]
  currentContext: string | undefined
  cluster: Map<string, Section>
  user: Map<string, Section>
  context: Map<string, Section>
}

/** The first file to name an entry supplies all of it. */
export function loadKubeconfig(explicit: string | undefined, env: Environment): Kubeconfig {
  const listed = env['KUBECONFIG']
    ? env['KUBECONFIG'].split(delimiter)
    : [join(env['HOME'] ?? homedir(), '.kube', 'config')]
  const paths = explicit ? [explicit] : [...new Set(listed.filter(Boolean))]
  const config: Kubeconfig = {
    paths,
    currentContext: undefined,
    cluster: new Map(),
    user: new Map(),
    context: new Map(),
  }
  for (const path of explicit ? paths : paths.filter((candidate) => existsSync(candidate))) {
    const file = readConfigFile(path)
    config.currentContext ||= file?.textAt(['current-context'])
    for (const part of ['cluster', 'user', 'context'] as const) {
      for (const [index, entry] of listIn(file?.get([`${part}s`])).entries()) {
        const name = file?.textAt([`${part}s`, index, 'name'])
        if (!file || name === undefined || config[part].has(name)) continue
        const where = `${file.position([`${part}s`, index])}: ${part} ${name}`
        config[part].set(name, { fields: mapIn(entry, part), where, dir: dirname(resolve(path)) })
      }
    }
  }
  return config
}

function readConfigFile(path: string): Resource | undefined {
  const file = parseResources(readBytes(path), path).find((document) => !document.isBlank)
  if (!file || (isMap(file.get()) && ['', 'Config'].includes(file.kind))) return file
  throw new UserError({
    where: path,
    what: 'this is not a kubeconfig',
    hint: 'Check --kubeconfig and KUBECONFIG.',
  })
}
