// The licences of the packages that the bundler really put into dist.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

const PACKAGE = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/
const LEGAL = /^(licen[cs]e|copying|notice)\b/i
const RULE = '-'.repeat(80)
const PERMISSIVE = new Set(['0BSD', 'Apache-2.0', 'BSD-2-Clause', 'BSD-3-Clause', 'ISC', 'MIT'])

/** `metafiles` are esbuild's. A package whose licence might not allow bundling stops the build. */
export function noticesFor(metafiles) {
  const inputs = metafiles
    .flatMap(({ outputs }) => Object.values(outputs))
    .flatMap((output) => Object.entries(output.inputs))
    .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
  const folders = new Set(inputs.flatMap(([path]) => PACKAGE.exec(path)?.[0] ?? []))
  const notices = new Set([...folders].map(noticeOf).sort())
  return `${['kq bundles these packages, each under its own licence.', ...notices].join(`\n\n${RULE}\n`)}\n`
}

function noticeOf(folder) {
  const read = (name) => readFileSync(join(folder, name), 'utf8').trim()
  const { name, version, license, author } = JSON.parse(read('package.json'))
  if (!PERMISSIVE.has(license)) throw new Error(`${name} is under ${license}. Check that kq may bundle it.`)
  const texts = readdirSync(folder)
    .filter((file) => LEGAL.test(file))
    .map(read)
  if (texts.length === 0)
    texts.push(
      `By ${author?.name ?? author ?? 'its authors'}, under the ${license} licence. It comes with no text of its own.`,
    )
  return [`${name} ${version} (${license})`, ...texts].join('\n\n')
}
