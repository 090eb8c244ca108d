import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { output } from '../support/shell.ts'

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

test.run()
