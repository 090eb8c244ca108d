// Holds src to the layers of docs/architecture.md: imports point down, and pure layers do no I/O.
import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative, sep } from 'node:path'

const LAYERS = [
  ['index.ts'],
  ['cli', 'commands'],
  ['deploy', 'serve'],
  ['transforms', 'reports'],
  ['cluster'],
  ['kube'],
  ['yaml'],
  ['base'],
]
const PURE = ['transforms', 'reports', 'kube', 'yaml']
const IO = /^node:(fs|child_process|https?|net|tls|os|tty|process)\b|base\/files\.ts$/

const root = process.argv[2] ?? 'src'
const folderOf = (path) => relative(root, path).split(sep)[0]
const levelOf = (folder) => LAYERS.findIndex((layer) => layer.includes(folder))

function faultsIn(file) {
  const folder = folderOf(file)
  const level = levelOf(folder)
  if (level < 0) return ['is in no layer']
  const code = readFileSync(file, 'utf8').replace(/^\s*(\/\/|\/?\*).*/gm, '')
  const faults = [...code.matchAll(/(?:\bfrom |\bimport\(?\s*)'([^']+)'/g)].flatMap(([, target]) => {
    const other = target.startsWith('.') ? folderOf(join(dirname(file), target)) : '..'
    if (PURE.includes(folder) && (IO.test(target) || other === 'cluster')) return `does I/O through ${target}`
    if (folder === 'index.ts' && levelOf(other) === 1) return `exports the command line: ${target}`
    return other !== '..' && levelOf(other) < level ? `imports upwards from ${target}` : []
  })
  if (PURE.includes(folder) && /\bprocess\./.test(code)) faults.push('touches the process')
  if (level > 1 && /\bconsole\.|\bprocess\.(stdout|stderr|exit)/.test(code)) faults.push('prints or exits')
  return faults
}

const files = readdirSync(root, { recursive: true }).filter((name) => name.endsWith('.ts'))
const faults = files.flatMap((name) =>
  faultsIn(join(root, name)).map((fault) => `${join(root, name)} ${fault}`),
)
console.log(faults.join('\n') || `${files.length} files keep to their layers`)
process.exitCode = faults.length > 0 || files.length === 0 ? 1 : 0
