import { test } from 'uvu'
import { expectRun, scratch, sh } from './support/shell.ts'

const layers = (files) => sh(`node "$FIXTURES/../scripts/check-layers.js" .`, { cwd: scratch(files) })

test('an import that points up is refused, and so is I/O in a pure layer', async () => {
  const run = await layers({
    'yaml/read/a.ts': "import { x } from '../../kube/object/b.ts'\n",
    'kube/object/b.ts': "import fs from 'node:fs'\n",
  })
  expectRun(run, 1, [/a.ts imports upwards/, /b.ts does I\/O/])
})

test('a circle is refused, even of types alone', async () => {
  const files = { 'base/a.ts': "import type { B } from './b.ts'\n", 'base/b.ts': '' }
  expectRun(await layers(files), 0)
  expectRun(await layers({ ...files, 'base/b.ts': "import { type A } from './a.ts'\n" }), 1, [
    /circle of imports: base\/a.ts -> base\/b.ts -> base\/a.ts/,
  ])
})

test('a folder of over 20 files is refused', async () => {
  const files = (count) => Object.fromEntries(Array.from({ length: count }, (_, at) => [`base/${at}.ts`, '']))
  expectRun(await layers(files(20)), 0)
  expectRun(await layers(files(21)), 1, [/base has over 20 files/])
})

test.run()
