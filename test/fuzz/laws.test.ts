// A quick, seeded share of what `npm run fuzz` tries at length.
import * as assert from 'uvu/assert'
import { LAWS } from './laws.ts'
import { test } from 'uvu'
import { readFast } from '../../src/yaml/read/fast-reader.ts'
import { randomYaml } from '../support/random-yaml.ts'
import { forAll } from '../support/random.ts'

for (const { name, runs, check } of LAWS) {
  test(name, () => {
    let judged = 0
    forAll(runs, (random) => check(random) === false || judged++)
    assert.ok(judged > runs / 20, `only ${judged} cases were judged`)
  })
}

test('the fast reader takes ordinary documents', () => {
  const taken = []
  forAll(500, (random) => taken.push(readFast(randomYaml(random))))
  assert.ok(taken.filter(Boolean).length > taken.length * 0.95)
})

test.run()
