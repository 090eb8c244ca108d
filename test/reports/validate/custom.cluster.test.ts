// Custom resources: each schema keyword and CEL rule gets the verdict that the real server gives.
import * as assert from 'uvu/assert'
import { normalise } from '../../../src/deploy/manifests/normalise.ts'
import { Resource } from '../../../src/kube/object/resource.ts'
import { customResourceFaults } from '../../../src/reports/validate/custom-faults.ts'
import { clusterSuite, eventually } from '../../support/cluster.ts'
import { definition, stream, widget } from '../../support/objects.ts'
import { expectRun } from '../../support/shell.ts'
import { Judge } from '../../support/verdicts.ts'

const test = clusterSuite('custom resources')

const text = { type: 'string', maxLength: 60 }
const integer = { type: 'integer' }
const list = (items, more = {}) => ({ type: 'array', maxItems: 8, items, ...more })
const map = (properties, more = {}) => ({ type: 'object', properties, ...more })
const format = (name, ...values) => [{ type: 'string', format: name }, ...values, 'no', '']
const intOrString = { 'x-kubernetes-int-or-string': true }
const open = { 'x-kubernetes-preserve-unknown-fields': true }
const keyed = { 'x-kubernetes-list-type': 'map', 'x-kubernetes-list-map-keys': ['a', 'b'] }
const set = { 'x-kubernetes-list-type': 'set' }

/** Each row is a schema, and values to try against it. */
const KEYWORDS = [
  [integer, 1, 1.5, '1', true, null, 2 ** 40, [], {}],
  [{ type: 'integer', format: 'int32' }, 2 ** 31, 'a'],
  [{ type: 'number', minimum: 1, maximum: 2, exclusiveMaximum: true }, 1, 1.5, 2, 0],
  [{ type: 'number', multipleOf: 0.1 }, 0.3, 0.35],
  [{ type: 'string', minLength: 2, maxLength: 2 }, '😀😀', 'é', 'abc'],
  [{ type: 'string', enum: ['A', ''] }, 'A', '', 'a', null],
  [{ type: 'string', enum: ['A'], nullable: true }, 'A', null, 1],
  [{ type: 'string', pattern: String.raw`^(?i)\pL[[:digit:]]\z` }, 'É1', 'a1\n', '11'],
  [{ type: 'string', pattern: '^(a+)+$' }, 'aa', `${'a'.repeat(50)}b`],
  [{ ...intOrString, anyOf: [integer, { type: 'string' }], pattern: '%$' }, 1, '1%', '1', 1.5, {}],
  format('date-time', '2025-01-31T12:00:00Z', '2025-01-31t12:00:00.5+01:00', '2025-02-30T12:00:00Z'),
  format('date', '2024-02-29', '2025-02-29'),
  format('duration', '1h30m', '2 weeks', '0', '5'),
  format('byte', 'YQ==', 'YQ'),
  format('ipv4', '192.0.2.1', '192.0.2.01', '192.0.2.256', '::1'),
  format('ipv6', '::1', '192.0.2.1'),
  format('cidr', '192.0.2.0/24', '192.0.2.0/33', '::/0'),
  format('hostname', 'a.example.com', '-a', 'a b'),
  format('uri', 'https://example.com/a', '/a', 'example.com'),
  format('email', 'a@example.com', 'A <a@example.com>'),
  format('uuid', '123e4567-e89b-12d3-a456-426614174000'),
  format('mac', '00:00:5e:00:53:01'),
  [list(text, { minItems: 1, ...set }), ['a', 'b'], ['a', 'a'], [], [null], 'a'],
  [list({ ...text, default: 'a' }), [null], [1]],
  [
    list(map({ a: text, b: { ...integer, default: 1 } }, { required: ['a'] }), keyed),
    [{ a: 'x' }, { a: 'x', b: 2 }],
    [{ a: 'x' }, { a: 'x', b: 1 }],
    [{ b: 1 }],
  ],
  [map({ a: text }, { required: ['a'] }), { a: '' }, { a: null }, {}, { a: 'x', b: 1 }, { a: 'x', b: null }],
  [map({ a: { ...text, default: 'x' } }, { required: ['a'] }), {}, { a: null }, { A: 'x' }],
  [map({ a: { ...text, nullable: true } }, { required: ['a'] }), { a: null }, {}],
  [map({ a: map({ b: text }) }, open), { c: { d: 1 } }, { a: { c: 1 } }, { a: 1 }],
  [list(map({ a: text }), open), [{ b: 1 }], [{ a: 1 }]],
  [{ type: 'object' }, {}, { a: 1 }],
  [{ type: 'object', additionalProperties: integer, maxProperties: 1 }, { a: 1 }, { a: 'x' }, { a: 1, b: 1 }],
  [{ type: 'object', additionalProperties: integer }, { constructor: 1 }, JSON.parse('{"__proto__":"x"}')],
  [
    map({ a: text, b: text }, { oneOf: [{ required: ['a'] }, { required: ['b'] }] }),
    { a: '' },
    {},
    { a: '', b: '' },
  ],
  [{ ...text, not: { enum: ['a'] }, allOf: [{ minLength: 1 }] }, 'a', 'b', ''],
  [
    { type: 'object', 'x-kubernetes-embedded-resource': true, ...open },
    { apiVersion: 'v1', kind: 'Pod', metadata: { name: 'a' }, spec: 1 },
    { apiVersion: 'v1', kind: 'Pod', metadata: { nmae: 'a' } },
    { kind: 'Pod' },
  ],
]

const ruled = (schema, rule, ...values) => [
  { ...schema, 'x-kubernetes-validations': [rule].flat().map((one) => (one.rule ? one : { rule: one })) },
  ...values,
]
const pair = map({ a: integer, b: integer })
const ports = list(map({ name: text, port: integer }))

const RULES = [
  ruled(pair, 'self.a <= self.b', { a: 1, b: 2 }, { a: 2, b: 1 }, { a: 1 }),
  ruled(pair, 'has(self.a) != has(self.b)', { a: 1 }, {}, { a: 1, b: null }),
  ruled(pair, '[has(self.a), has(self.b)].filter(x, x).size() <= 1', {}, { a: 1, b: 1 }),
  ruled(pair, '(has(self.a) ? 1 : 0) + (has(self.b) ? 1 : 0) == 1', { b: 0 }, {}),
  ruled(pair, 'self.?a.orValue(0) < 2', {}, { a: 2 }),
  ruled(pair, 'self.a > 0 || self.b > 0', { b: 1 }, { b: 0 }),
  ruled(pair, ['self == oldSelf', 'self.a > 0'], { a: 1 }, { a: 0 }),
  ruled(integer, { rule: 'oldSelf.hasValue() || self > 0', optionalOldSelf: true }, 1, 0),
  ruled(integer, 'self % 2 == 0 && self / 4 == 1 && double(self) > 1.5', 6, 5),
  ruled({ type: 'number' }, 'self * 2.0 > 1.0 && self < 3', 1, 0.5),
  ruled(
    map({ 'a-b': text, namespace: text }),
    'self.a__dash__b == self.__namespace__',
    { 'a-b': 'x', namespace: 'x' },
    { 'a-b': 'x', namespace: 'y' },
  ),
  ruled(
    ports,
    'self.all(a, self.exists_one(b, a.name == b.name))',
    [{ name: 'a' }],
    [{ name: 'a' }, { name: 'a' }],
  ),
  ruled(
    ports,
    'self.map(p, p.port).isSorted() && self.map(p, p.port).sum() < 9',
    [{ port: 1 }, { port: 2 }],
    [{ port: 2 }, { port: 1 }],
  ),
  ruled(
    ports,
    'self.size() < 2 || self[0] != self[1]',
    [{ port: 1 }, { port: 2 }],
    [{ port: 1 }, { port: 1 }],
  ),
  ruled(list(text, set), "self == ['b', 'a']", ['a', 'b'], ['a']),
  ruled(list(text, set), "!('*' in self && self.size() > 1) && self[0] != ''", ['*'], ['*', 'a'], ['']),
  ruled(list(text), "sets.contains(['a', 'b'], self) && self.join('') != 'ba'", ['a'], ['c'], ['b', 'a']),
  ruled(
    { type: 'object', maxProperties: 4, additionalProperties: text },
    "self.all(k, k != self[k]) && !('x' in self)",
    { a: 'b' },
    { a: 'a' },
    { x: 'a' },
  ),
  ruled(text, String.raw`self.matches(r"""^(?i)[a-z]+\.$""")`, 'Ab.', 'ab'),
  ruled(
    text,
    "self.split('/')[0].size() < 3 && !self.startsWith('x') && self.lowerAscii() == self",
    'ab/c',
    'abc',
    'Ab',
    'Éa',
  ),
  ruled(
    text,
    "self.substring(1).trim() != 'a' && self.indexOf('b') != 2 && size(self) < 4",
    '😀b',
    '😀 a',
    'xxb',
    '😀😀😀',
  ),
  ruled(text, "self in ['a', 'b'] || self.contains('matches(')", 'a', 'matches(', 'c'),
  ruled(text, "duration(self) >= duration('1m')", '1h', '30s'),
  ruled({ ...text, format: 'duration' }, "self > duration('0s')", '1s', '0s'),
  ruled(
    { ...text, format: 'date-time' },
    "self > timestamp('2020-01-01T00:00:00Z')",
    '2025-01-01T00:00:00Z',
    '2019-01-01T00:00:00Z',
  ),
  ruled(intOrString, "type(self) == int ? self > 0 : self.endsWith('%')", 1, '1%', 0, '1'),
  ruled(text, "isQuantity(self) && quantity(self).isLessThan(quantity('1Gi'))", '1G', '2G', 'x'),
  ruled(
    text,
    "isIP(self) && ip(self).family() == 4 && cidr('192.0.2.0/24').containsIP(self)",
    '192.0.2.1',
    '::1',
    '192.0.3.1',
    'x',
  ),
  ruled(
    text,
    'isCIDR(self) && cidr(self) == cidr(self).masked()',
    '192.0.2.0/24',
    '192.0.2.1/24',
    '2001:db8::/32',
  ),
  ruled(
    text,
    "isURL(self) && url(self).getScheme() == 'https'",
    'https://example.com',
    'http://example.com',
    'x',
  ),
  ruled(
    text,
    "url(self).getHostname() == '::1' && url(self).getPort() == '80'",
    'http://a@[::1]:80/',
    'http://[::1]',
  ),
  ruled(text, "self.split(':', 2)[1] == 'b:c'", 'a:b:c', 'a:b'),
  ruled(list(text), "self.indexOf('a') < 1 && self.lastIndexOf('b') != 0", ['a'], ['c', 'a'], ['b']),
  ruled(text, "cidr(self).prefixLength() > 8 || self == 'any'", 'any', 'x', '192.0.2.1/24', '192.0.2.1'),
  ruled(text, "quantity(self).isGreaterThan(quantity('0'))", '1', 'x'),
  ruled(text, 'int(self) > 0', '1', '0'),
  ruled(
    map({ a: { type: 'boolean' }, b: text }),
    "has(self.a) && self.a ? self.b != '' : true",
    { a: false },
    { a: true, b: '' },
  ),
  ruled(map({ a: { ...integer, default: 3 } }), 'self.a == 3', {}, { a: 1 }),
  ruled(map({ a: { ...text, nullable: true } }), '!has(self.a)', { a: null }, { a: '' }),
  ruled(map({ a: map({}, open) }), '!has(self.a) || size(dyn(self.a)) < 9', { a: { b: 1 } }),
]

/** Installs one definition with a field for each row, and gives a widget for each value. */
async function install(judge, group, rows) {
  const crd = definition(group, Object.fromEntries(rows.map(([schema], at) => [`f${at}`, schema])))
  await judge.prepare([crd])
  const trials = rows.flatMap(([schema, ...values], at) =>
    values.map((value) => ({
      about: `${JSON.stringify(value)} against ${JSON.stringify(schema)}`,
      value: widget(group, 'one', { [`f${at}`]: value }),
    })),
  )
  return { crd, trials }
}

for (const [title, rows] of Object.entries({ keywords: KEYWORDS, rules: RULES })) {
  test(`validate agrees with the server on ${title}`, async ({ plane }) => {
    const judge = new Judge(plane)
    const { trials } = await install(judge, `${title}.example.com`, rows)
    const differences = []
    for (const { about, value } of trials) {
      const [server, faults, unchecked] = [
        await judge.server(value),
        await judge.kq(value),
        await judge.kq(value, 'unchecked'),
      ]
      if (server.accepted === faults.length > 0 || unchecked.length > 0)
        differences.push(`${about}: the server: ${server.message}; kq: ${faults.concat(unchecked).join()}`)
    }
    assert.is(differences.join('\n'), '')
  })
}

test('a deploy finds just what server-side apply refuses', async ({ plane }) => {
  const judge = new Judge(plane)
  const { crd, trials } = await install(judge, 'deploy.example.com', KEYWORDS)
  const differences = []
  for (const { about, value } of trials) {
    const resource = Resource.from(value)
    const path = `${judge.pathOf(value)}/one?dryRun=All&fieldManager=kq`
    const body = normalise(resource)
    const { code } = await judge.send('PATCH', path, body, 'application/apply-patch+yaml')
    const faults = await customResourceFaults([{ resource, body }], [Resource.from(crd)], async () => false)
    if (code < 300 === faults.length > 0) differences.push(`${about}: ${code}, ${faults[0]?.what}`)
  }
  assert.is(differences.join('\n'), '')
})

test('--live takes definitions from the cluster, even for a user who may not read them', async (cluster) => {
  await cluster.apply([definition('live.example.com')])
  const input = stream(widget('live.example.com', 'a', { szie: 1 }), widget('absent.example.com', 'b'))
  const found = [
    /Widget\/a: spec\.szie: unknown field; did you mean size\?/,
    /Widget\/b: .*the cluster has no kind Widget/,
  ]
  expectRun(await cluster.sh('kq validate', { input }), 0, [/2 not checked/])
  expectRun(await cluster.sh('kq validate --live', { input }), 1, found)
  await eventually(async () => (await cluster.kubectl('get --raw /openapi/v3')).includes('live.example.com'))
  expectRun(await cluster.sh('kq validate --live --context nobody', { input }), 1, found)
})

test.run()
