// Runs every test file in a process of its own:   npm test [-- PART-OF-A-PATH…]
// uvu exits 0 after a hook throws or when no test ran, and has no timeout, so its report is what counts.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { basename, dirname, join } from 'node:path'
import { limiter } from '../src/base/async.ts'
import { findToolbox, HOW_TO_GET } from '../test/support/toolbox.ts'

const TIMEOUT = 600_000

const wanted = process.argv.slice(2)
/** These install kq several times over, and run only when they are named. */
const needsRegistry = (file) => file.startsWith(join('test', 'package'))
const all = readdirSync('test', { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.test.ts'))
  .map((name) => join('test', name))
  .filter((file) => (wanted.length > 0 ? wanted.some((part) => file.includes(part)) : !needsRegistry(file)))
  .sort()
const needsCluster = (file) => file.endsWith('.cluster.test.ts')
const toolbox = findToolbox()
const files = [
  ...all.filter((file) => toolbox && needsCluster(file)),
  ...all.filter((file) => !needsCluster(file)),
]

const running = new Set<number>()
const killGroup = (pid) => {
  try {
    process.kill(-pid, 'SIGKILL')
  } catch {
    // The whole group has ended already.
  }
}
process.on('exit', () => running.forEach(killGroup))
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(130))

async function runFile(file) {
  const started = Date.now()
  const pattern = `^${basename(file).replaceAll('.', '\\.')}$`
  const args = ['--import', 'tsx', 'node_modules/uvu/bin.js', dirname(file), pattern, '--no-color']
  const env = { ...process.env, K8S_BIN: toolbox ?? '' }
  // A group of its own, so that a control plane cannot outlive the tests that started it.
  const child = spawn(process.execPath, args, { env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] })
  running.add(child.pid)
  child.on('exit', () => killGroup(child.pid))
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk))
  const timer = setTimeout(() => killGroup(child.pid), TIMEOUT)
  const [code] = await once(child, 'close')
  clearTimeout(timer)
  running.delete(child.pid)

  const count = (label) => Number(new RegExp(`^ +${label}: +(\\d+)`, 'm').exec(output)?.[1] ?? 0)
  const [total, passed, skipped] = ['Total', 'Passed', 'Skipped'].map(count)
  const failed = Math.max(total - passed, code === 0 && total + skipped > 0 ? 0 : 1)
  const seconds = ((Date.now() - started) / 1000).toFixed(1)
  console.log(
    `${failed > 0 ? 'FAIL' : 'ok  '} ${file} (${passed} of ${total}${skipped ? `, ${skipped} skipped` : ''}, ${seconds} s)`,
  )
  if (failed > 0) console.log(output)
  return { passed, failed, skipped }
}

const limit = limiter(Math.min(4, availableParallelism()))
const results = await Promise.all(files.map((file) => limit(() => runFile(file))))
const sum = (key) => results.reduce((total, result) => total + result[key], 0)
let failed = sum('failed')
if (!toolbox && all.some(needsCluster)) {
  console.log(`\nThe cluster suite was skipped: there is no kube-apiserver.\n${HOW_TO_GET}`)
  if (process.env.CI === 'true') {
    console.log('Under CI=true that is a failure.')
    failed++
  }
}
if (sum('skipped') > 0)
  console.log(`\n${sum('skipped')} skipped, for want of the toolbox or of the corpus (KQ_SHARED).`)
console.log(`\n${sum('passed')} passed, ${failed} failed`)
process.exitCode = failed > 0 || files.length === 0 ? 1 : 0
