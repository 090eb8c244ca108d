// Public manifests, which are read in place and are no part of the project.
import { existsSync, readdirSync } from 'node:fs'
import { join, resolve } from 'node:path'

const shared = resolve(process.env.KQ_SHARED ?? '../shared')

export const hasCorpus = existsSync(join(shared, 'corpus'))
export const hasPeers = existsSync(join(shared, 'peers'))
export const corpusFile = (name) => join(shared, 'corpus', name)
export const peerFile = (...names) => join(shared, 'peers', ...names)
export const corpusFiles = hasCorpus
  ? readdirSync(join(shared, 'corpus'))
      .filter((name) => name.endsWith('.yaml'))
      .sort()
  : []
