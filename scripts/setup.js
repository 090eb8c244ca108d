// Installs and builds whatever is missing or out of date, so that a fresh clone needs no step of its own.
import { execSync } from 'node:child_process'
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0
const run = (command) => execSync(command, { stdio: ['ignore', 2, 2] })

if (changed('node_modules/.package-lock.json') < changed('package-lock.json')) {
  run('npm ci --global=false --prefix . --include=dev --ignore-scripts --no-audit --no-fund')
}
const sources = readdirSync('src', { recursive: true }).map((name) => join('src', name))
const inputs = [
  ...sources,
  'package.json',
  'package-lock.json',
  'bin/load.js',
  'scripts/build.js',
  'scripts/notices.js',
]
const isStale = changed('dist/types/index.d.ts') < Math.max(...inputs.map(changed))
if (isStale && !process.argv.includes('--no-build')) run('npm run --silent build')
