// The main job, on the shop in fixtures, against the embedded server. No cluster is touched.
import { spawnSync } from 'node:child_process'

const hasHelm = spawnSync('helm', ['version']).status === 0
const render = hasHelm ? 'helm template shop fixtures/shop/chart' : 'cat fixtures/shop/rendered.yaml'
const pipeline = `${render} | kq hydrate -n shop | kq apply --create-namespace`
console.error(`$ ${pipeline}\n`)

const script = `kq() { "$KQ_NODE" bin/kq.js "$@"; }; ${pipeline}`
const serve = ['bin/kq.js', 'serve', '--writable', '--no-stdin', '--', 'sh', '-c', script]
const env = { ...process.env, KQ_NODE: process.execPath }
process.exitCode = spawnSync(process.execPath, serve, { stdio: 'inherit', env }).status ?? 1
