// Has a Node run the usual commands and save their bytecode. Each run starts from that of the one before, and adds what it needs.
import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'

const RUNS = [
  'label a=b',
  'get deploy',
  'set-image web=:2',
  'set-namespace shop',
  'hydrate -n shop',
  'set spec.paused=true deploy',
  'count',
]

export function saveBytecode(node) {
  // The loader looks for the command where it is after a script's name.
  const script = `process.argv.splice(1, 0, 'kq'); require(${JSON.stringify(resolve('bin/load.js'))}).run({ isBuilding: true })`
  const input = readFileSync('fixtures/shop/rendered.yaml')
  for (const words of RUNS) execFileSync(node, ['-e', script, '--', ...words.split(' ')], { input })
}
