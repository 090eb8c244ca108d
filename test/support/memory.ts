import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { scratch } from './shell.ts'

const HOOK = `process.on('exit', () => require('fs').appendFileSync(__dirname + '/peaks', process.resourceUsage().maxRSS + '\\n'))`

/** Node programs that run with `env` note their peak memory. `megabytes` gives the highest so far. */
export function memoryGauge() {
  const dir = scratch({ 'hook.cjs': HOOK })
  const peaks = () => readFileSync(join(dir, 'peaks'), 'utf8').split('\n').map(Number)
  return {
    env: { NODE_OPTIONS: `--require=${join(dir, 'hook.cjs')}` },
    megabytes: () => Math.round((Math.max(...peaks()) * 1024) / 1e6),
  }
}
