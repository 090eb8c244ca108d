// `prepare` builds kq for an install from Git. A tarball is built already, and npm would only warn of the script, so
// it is taken out of package.json before the packing, and put back with `restore`.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'

const SAVED = 'node_modules/.cache/package.json.saved'

if (process.argv[2] === 'restore') cpSync(SAVED, 'package.json', { preserveTimestamps: true })
else {
  await import('./setup.js')
  mkdirSync('node_modules/.cache', { recursive: true })
  cpSync('package.json', SAVED, { preserveTimestamps: true })
  const manifest = JSON.parse(readFileSync(SAVED, 'utf8'))
  delete manifest.scripts.prepare
  writeFileSync('package.json', `${JSON.stringify(manifest, null, 2)}\n`)
}
