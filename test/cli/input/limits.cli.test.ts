// How long the refusals take is measured by `npm run bench -- limits`.
import * as assert from 'uvu/assert'
import { memoryGauge } from '../../support/memory.ts'
import { test } from 'uvu'
import { OVERSIZED } from '../../support/oversized.ts'
import { expectRun, sh } from '../../support/shell.ts'

for (const [name, [script, message]] of Object.entries(OVERSIZED)) {
  test(`${name} is refused within a gigabyte`, async () => {
    const { env, megabytes } = memoryGauge()
    expectRun(await sh(script, { env }), 2, [message])
    assert.ok(megabytes() < 1000, `it took ${megabytes()} MB`)
  })
}

test.run()
