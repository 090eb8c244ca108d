// Runs when kq is installed from a git URL or a folder.
import { lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs'
import { join } from 'node:path'
import './setup.js'

// A global install from git leaves a link to a clone that npm is about to delete. A folder in its place
// lets npm unpack the package there.
const { env } = process
if (env._PACOTE_NO_PREPARE_ && env.npm_config_global === 'true') {
  const modules = process.platform === 'win32' ? 'node_modules' : 'lib/node_modules'
  const slot = join(env.npm_config_global_prefix, modules, env.npm_package_name)
  if (
    lstatSync(slot, { throwIfNoEntry: false })?.isSymbolicLink() &&
    realpathSync(slot) === realpathSync('.')
  ) {
    unlinkSync(slot)
    mkdirSync(slot)
  }
}
