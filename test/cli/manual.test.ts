import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { limiter } from '../../src/base/async.ts'
import { selfSigned } from '../support/control-plane.ts'
import { output, scratch, sh, toolbox } from '../support/shell.ts'

const pages = ['README.md', ...readdirSync('docs').map((name) => join('docs', name))].filter((path) =>
  path.endsWith('.md'),
)
const read = (path) => readFileSync(path, 'utf8')

test('the reference is what the definitions give', async () => {
  assert.fixture(
    read('docs/reference.md'),
    await output('node --import tsx scripts/reference.ts', { cwd: process.cwd() }),
    'run: npm run docs',
  )
})

test('every link leads to a page and a heading, and the README lists every page', () => {
  const anchor = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-')
  for (const page of pages) {
    assert.ok(page === 'README.md' || read('README.md').includes(`(${page})`), page)
    for (const [, file, fragment] of read(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)) {
      const target = file ? join(dirname(page), file) : page
      assert.ok(existsSync(target), `${page}: ${file}`)
      const headings = [...read(target).matchAll(/^#+ (.*)/gm)].map(([, heading]) => anchor(heading))
      assert.ok(!fragment || headings.includes(fragment), `${page}: ${file}#${fragment}`)
    }
  }
})

/** The lines of the manual's shell blocks that use kq. The reference has every command's own examples. */
const examples = new Set(
  pages
    .flatMap((page) =>
      [...read(page).matchAll(/^```sh\n([^]*?)^```/gm)].flatMap(([, block]) => block.split('\n')),
    )
    .filter((line) => /\bkq /.test(line)),
)
const withToolbox = toolbox ? test : test.skip

withToolbox('every example runs, and gives no warning', async () => {
  const { cert, private: key } = await selfSigned('site')
  const limit = limiter(2)
  const run = async (example) => {
    const cwd = scratch({
      'example.sh': example,
      'tls.crt': cert,
      'shop.yaml': read('fixtures/shop/rendered.yaml'),
    })
    const setUp =
      'cp -R "$FIXTURES/examples/." "$FIXTURES/shop/chart" . && mkdir -p manifests ~/.config/fish/completions && cp shop.yaml manifests'
    const server =
      /apply|neat get/.test(example) && !example.startsWith('kq serve') ? 'kq serve --writable -- ' : ''
    const result = await sh(`${setUp} && ${server}bash -o pipefail example.sh`, {
      cwd,
      env: { MODE: 'fast', TOKEN: 'token', TLS_KEY: key },
    })
    const isRight = result.code === Number(example.includes('--check')) && !result.stderr.includes('warning')
    return isRight ? [] : `${example}\n${result.stderr}`
  }
  assert.ok(examples.size > 50)
  assert.equal((await Promise.all([...examples].map((example) => limit(() => run(example))))).flat(), [])
})

test.run()
