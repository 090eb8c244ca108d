// The real kubectl is the judge of what YAML means.
import * as assert from 'uvu/assert'
import { parseResources } from '../../../src/kube/stream/read.ts'
import { test } from 'uvu'
import { printDocument } from '../../../src/yaml/edit/print.ts'
import { fromJson } from '../../../src/yaml/value/json.ts'
import { equal } from '../../../src/yaml/value/values.ts'
import { DIALECT, documentWith } from '../../support/dialect.ts'
import { randomValue, randomYaml } from '../../support/random-yaml.ts'
import { randomFrom } from '../../support/random.ts'
import { output } from '../../support/shell.ts'

async function specsByKubectl(documents) {
  const json = await output('kubectl label --local -f - a=b -o json', { input: documents.join('---\n') })
  return json.split(/^(?=\{)/m).map((one) => fromJson(one).spec)
}

async function assertSameReading(documents) {
  const theirs = await specsByKubectl(documents)
  assert.is(theirs.length, documents.length)
  for (const [index, text] of documents.entries()) {
    assert.ok(
      equal(parseResources(text, 'in.yaml')[0].get(['spec']), theirs[index]),
      `kubectl reads this otherwise:\n${text}`,
    )
  }
}

const HEAD = 'apiVersion: kq.test/v1\nkind: Thing\nmetadata: {name: a}\n'

test('the table of disagreements is what kubectl does', () =>
  assertSameReading(DIALECT.map(([source]) => documentWith(source))))

test('kubectl reads random documents as kq does', () => {
  const random = randomFrom(3)
  const body = () =>
    randomYaml(random, { unusual: true })
      .replace(/\{\{(\w)\}\}/g, '$1')
      .replaceAll('\r\n', '\n')
      .replace(/\n?$/, '\n')
  const bodies = Array.from({ length: 300 }, body).filter((text) => !text.startsWith('{'))
  return assertSameReading(bodies.map((text) => `${HEAD}spec:\n${text.replace(/^(?=.)/gm, '  ')}`))
})

test('kubectl reads what kq writes as the value that was written', async () => {
  const random = randomFrom(4)
  const specs = Array.from({ length: 300 }, () => ({ v: randomValue(random, 3) }))
  const theirs = await specsByKubectl(specs.map((spec) => HEAD + printDocument({ spec })))
  for (const [index, spec] of specs.entries()) assert.equal(theirs[index], spec)
})

test.run()
