import * as assert from 'uvu/assert'
import { patch } from '../../../src/index.ts'
import { test } from 'uvu'
import { configMap, definition, object, pod, stream, widget } from '../../support/objects.ts'
import { edited, lines, refusal, transformText, valuesOf } from '../../support/text.ts'

test('a patch changes only the lines that it is about', async () => {
  const before = lines(
    'apiVersion: v1',
    'kind: Pod',
    'spec:',
    '  containers:',
    '    # the app',
    '    - name: a',
    "      image: 'a:1' # old",
    '      args: [0644]',
  )
  const after = before.replace('a:1', 'a:2') + lines('    - name: b')
  assert.fixture(
    await transformText(
      before,
      patch({ spec: { containers: [{ name: 'b' }, { name: 'a', image: 'a:2' }] } }),
    ),
    after,
  )
})

test("a custom kind's lists merge by its definition, and by name in a pod spec", async () => {
  const keyed = {
    type: 'array',
    'x-kubernetes-list-type': 'map',
    'x-kubernetes-list-map-keys': ['id', 'zone'],
    items: { properties: { zone: { default: 'eu' } } },
  }
  const crd = definition('a.test', { keyed, set: { type: 'array', 'x-kubernetes-list-type': 'set' } })
  const before = {
    keyed: [
      { id: 1, a: 1 },
      { id: 1, zone: 'us' },
    ],
    set: ['a'],
    plain: ['a'],
    pod: { containers: [{ name: 'a', env: [{ name: 'A', valueFrom: {} }] }] },
  }
  const change = {
    keyed: [{ id: 1, zone: 'eu', b: 2 }],
    set: ['b'],
    plain: ['b'],
    pod: { containers: [{ name: 'a', env: [{ name: 'A', value: '' }] }] },
  }
  const [{ spec }] = await edited([widget('a.test', 'w', before), crd], () =>
    patch({ kind: 'Widget', spec: change }),
  )
  assert.equal(spec, {
    ...change,
    keyed: [
      { id: 1, a: 1, zone: 'eu', b: 2 },
      { id: 1, zone: 'us' },
    ],
    set: ['a', 'b'],
  })
})

test('a matcher takes the place of the name in a patch', async () => {
  const all = await edited([configMap('a'), configMap('b')], () =>
    patch({ ...configMap('a', { new: 'x' }) }, { match: { name: 'b' } }),
  )
  assert.equal(all, [configMap('a'), configMap('b', { key: 'value', new: 'x' })])
})

test('a copy is no alias of its source, and each object gets its own values', async () => {
  const operations = [
    { op: 'add', path: '/a', value: [] },
    { op: 'copy', from: '/a', path: '/b' },
    { op: 'add', path: '/a/-', value: 1 },
  ]
  const all = valuesOf(await transformText(stream(configMap('a'), configMap('b')), patch(operations)))
  assert.equal(
    all.map(({ a, b }) => [a, b]),
    [
      [[1], []],
      [[1], []],
    ],
  )
})

for (const [value, message, type] of [
  ['text', /not a map/],
  [{ a: 1 }, /not a list of operations/, 'json'],
  [{ spec: { $patch: 'drop' } }, /the patch:2: \$patch is not/],
  [{ spec: { containers: [{ image: 'x' }] } }, /the patch:3: an item has no name/],
  [{ spec: { tolerations: [{ key: 'a', $patch: 'delete' }] } }, /no merge key/],
  [{ spec: { $retainKeys: ['a'], b: 1 } }, /b is not among/],
  [
    [
      { op: 'remove', path: '/kind' },
      { op: 'jump', path: '/a' },
    ],
    /the patch:3: operation 2 is invalid/,
  ],
  [[{ op: 'test', path: '/kind', value: 'hunter2' }], /operation 1 fails on Pod\/p: test failed\n/],
  [{ metadata: { name: 'Not_Valid' } }, /the name Not_Valid may hold only/],
]) {
  test(`refuses ${JSON.stringify(value)}`, async () => {
    const said = await refusal(() =>
      transformText(
        stream(pod('p'), object('v1', 'Namespace', 'n')),
        patch(value, { type, match: { kind: 'Pod' } }),
      ),
    )
    assert.match(said, message, said)
  })
}

test.run()
