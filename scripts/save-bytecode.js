// Has a Node run the usual commands and save their bytecode. Each run starts from that of the one before, and adds what it needs.
import { execFileSync, spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'

const SHOP = 'fixtures/shop/rendered.yaml'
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
  const input = readFileSync(SHOP)
  for (const words of RUNS) execFileSync(node, ['-e', script, '--', ...words.split(' ')], { input })
  // The first creates, and the second finds nothing to change. A machine that allows no server on loopback goes without.
  const apply = [
    node,
    '-e',
    script,
    '--',
    'apply',
    '--release',
    'shop',
    '--no-hooks',
    '--no-wait',
    '-f',
    SHOP,
  ]
  const twice = `for (const _ of [1, 2]) require('node:child_process').spawnSync(process.argv[1], process.argv.slice(2))`
  spawnSync(
    process.execPath,
    ['--', 'bin/kq.js', 'serve', '--writable', '--no-stdin', '--', node, '-e', twice, '--', ...apply],
    { env: { ...process.env, KQ_AUDIT_LOG: undefined } },
  )
}
