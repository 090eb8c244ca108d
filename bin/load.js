// Runs the bundled command line from the bytecode that the build saved, which spares parsing it at every
// start. Another version of Node rejects that bytecode, and parses the source as usual.
const { existsSync, readFileSync } = require('node:fs')
const path = require('node:path')
const { Script } = require('node:vm')

const dist = path.join(__dirname, '..', 'dist')
const cache = path.join(dist, 'cli.cache')

function run() {
  const filename = path.join(dist, 'cli.cjs')
  const cachedData = existsSync(cache) ? readFileSync(cache) : undefined
  const script = new Script(readFileSync(filename, 'utf8'), { filename, cachedData })
  script.runInThisContext()((id) => require(id.startsWith('.') ? path.join(dist, id) : id))
  return script
}

module.exports = { cache, run }
