// Runs the bundled command line from the bytecode that the build saved, which spares parsing it at every
// start. Another version of Node rejects that bytecode, and parses the source as usual.
const { existsSync, readFileSync } = require('node:fs')
const path = require('node:path')
const { Script } = require('node:vm')

/** These have a bundle of their own, which is a third of the whole and so starts sooner. */
const FILTERS = (
  'get drop label annotate set-image set-env set-namespace rename set remove patch scale ' +
  'hydrate subst neat fmt sort'
).split(' ')

const dist = path.join(__dirname, '..', 'dist')

function run() {
  const bundle = path.join(dist, FILTERS.includes(process.argv[2]) ? 'filters' : 'cli')
  const [filename, cache] = [`${bundle}.cjs`, `${bundle}.cache`]
  const cachedData = existsSync(cache) ? readFileSync(cache) : undefined
  const script = new Script(readFileSync(filename, 'utf8'), { filename, cachedData })
  script.runInThisContext()((id) => require(id.startsWith('.') ? path.join(dist, id) : id))
  return { script, cache }
}

module.exports = { FILTERS, run }
