import { readFileSync } from 'node:fs'
import * as assert from 'uvu/assert'
import { check, Resource, validate } from '../../../src/index.ts'
import { test } from 'uvu'
import { parseResources } from '../../../src/kube/stream/read.ts'
import { mutated, SLIP_KINDS } from '../../support/mutations.ts'
import {
  annotated,
  configMap,
  definition,
  hook,
  inNamespace,
  object,
  stream,
  widget,
} from '../../support/objects.ts'
import { randomFrom } from '../../support/random.ts'
import { valuesOf } from '../../support/text.ts'

const GROUP = 'example.com'
const read = (...objects) => parseResources(stream(...objects), 'in.yaml')
const rulesOf = async (...objects) => (await validate(read(...objects))).findings.map(({ rule }) => rule)

test('a duplicate has the same group, kind, name and namespace, and is no hook of another event', async () => {
  const one = configMap('a')
  const role = object('rbac.authorization.k8s.io/v1', 'ClusterRole', 'a')
  assert.equal(
    await rulesOf(one, inNamespace('b', one), hook(one, 'pre-install'), hook(one, 'pre-upgrade')),
    [],
  )
  assert.equal(await rulesOf(role, inNamespace('ignored', role)), ['duplicate-object'])
})

test('a definition counts wherever it stands in the stream, and before one that is given', async () => {
  const crds = read(definition(GROUP, { size: { type: 'string' } }))
  assert.equal(await rulesOf(widget(GROUP, 'a', { size: 'x' }), definition(GROUP)), ['wrong-type'])
  assert.equal(await validate(read(widget(GROUP, 'a'), definition(GROUP)), { crds }), {
    count: 2,
    findings: [],
  })
})

test("a definition's default has to fit its schema", async () => {
  assert.equal(await rulesOf(definition(GROUP, { size: { type: 'string', enum: ['S'], default: 'M' } })), [
    'enum',
  ])
})

test('local config is passed over, and what is encrypted is not checked', async () => {
  const local = annotated(configMap('A'), { 'config.kubernetes.io/local-config': 'true' })
  assert.equal(await rulesOf(local, { ...configMap('b'), sops: { mac: 'x' } }), ['encrypted'])
})

test('no pile of slips, in an object or in its definition, makes a report throw or lose its place', async () => {
  const random = randomFrom(Number(process.env.KQ_SEED ?? 1))
  const objects = valuesOf(readFileSync('fixtures/every-kind.yaml'))
  const size = {
    type: 'array',
    items: { type: 'integer', default: 1 },
    'x-kubernetes-validations': [{ rule: 'self[0] > 0' }],
  }
  const spoil = (value) =>
    random
      .times(4, () => 0)
      .reduce((now) => mutated(now, random.pick(SLIP_KINDS), random)?.value ?? now, value)
  for (let run = 0; run < 400 * Number(process.env.KQ_RUNS ?? 1); run++) {
    const values = [random.pick(objects), definition(GROUP, { size }), widget(GROUP, 'a', { size: [1] })]
    const resources = values.map((value) => Resource.from(spoil(value)))
    for (const { findings } of [await validate(resources), await check(resources, { level: 'restricted' })])
      assert.ok(findings.every(({ line, message }) => line > 0 && message !== ''))
  }
})

test.run()
