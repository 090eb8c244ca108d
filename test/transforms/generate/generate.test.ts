import * as assert from 'uvu/assert'
import { parseResources } from '../../../src/kube/stream/read.ts'
import { test } from 'uvu'
import { mapRules } from '../../../src/transforms/fields/map-rules.ts'
import { map } from '../../../src/transforms/fields/map.ts'
import { generateConfig } from '../../../src/transforms/generate/generate-config.ts'
import { selfSigned } from '../../support/control-plane.ts'
import { stream } from '../../support/objects.ts'
import { refusal, transformText, valuesOf } from '../../support/text.ts'

test('a TLS Secret takes a pair, with its line breaks typed out or not, and no other', async () => {
  const [site, other] = await Promise.all([selfSigned('site'), selfSigned('other')])
  const config = parseResources(
    'secrets: [{name: s, tls: {cert: {from: file, file: x}, key: {from: literal, value: "{{KEY}}"}}}]',
    'gen.yaml',
  )
  const generate = (KEY) =>
    generateConfig(config, { variables: { KEY }, readFile: () => Buffer.from(site.cert) })[0].get()
  const { type, data } = generate(site.private.replaceAll('\n', '\\n'))
  assert.equal(
    [type, atob(data['tls.crt']), atob(data['tls.key'])],
    ['kubernetes.io/tls', site.cert, site.private],
  )
  assert.match(
    await refusal(() => generate(other.private)),
    'gen.yaml:1: Secret/s: the key does not match the certificate',
  )
  assert.match(
    await refusal(() => generate('hunter2')),
    /the key is missing, or is not in PEM format\n[^\n]*tls.key.$/,
  )
})

const mapped = async (rules, source) =>
  valuesOf(await transformText(stream(source), map(mapRules(parseResources(rules, 'rules.yaml')))))[0]
const from = (props, destination, more = '') =>
  `- {sources: {props: [${props}]${more}}, destination: ${destination}}\n`
const SOURCE = { a: 'x', num: 1, none: null, 'k.l': 2, rows: [{ id: 1, tags: ['p', 'q'] }, { tags: [] }] }

// prettier-ignore
const cases = [
  [from('rows.0.tags.1', 'list.0.v'), { list: [{ v: 'q' }] }],
  [from("'k\\.l'", "'m\\.n'"), { 'm.n': 2 }],
  [from('missing', 'deep.gone') + from('none', 'b', ', defaultValue: 0'), { b: 0 }],
  [from('a, missing, num', 'b') + from('a, missing', 'c', ', defaultValue: d'), { b: 'x 1', c: 'x d' }],
  [from('rows.$.id', 'out.$.id') + from('a', 'out.$.all'), { out: [{ id: 1, all: 'x' }, { all: 'x' }] }],
  [from('a, rows.$.tags.$', 'out.$.names.$', ', concatString: "-"'), { out: [{ names: ['x-p', 'x-q'] }, { names: [] }] }],
  [from('rows.$.id', 'ids'), { ids: [1, null] }],
  [from('num', 'b, outputFormat: {type: string, valueMap: [{from: 2, to: two}]}') + from('num', 'c, outputFormat: {valueMap: [{from: 1, to: [one]}]}'), { b: '1', c: ['one'] }],
  [from('a', '__proto__.b'), JSON.parse('{"__proto__": {"b": "x"}}')],
]
for (const [rules, result] of cases) {
  test(`map ${rules.slice(0, 70)}`, async () =>
    assert.is(JSON.stringify(await mapped(rules, SOURCE)), JSON.stringify(result)))
}

for (const [rules, message] of [
  ['a: 1', /the document is not a list/],
  ['- {sources: {prop: [a]}, destination: b}', /rules.yaml:1: \[0\].sources.prop is an unknown key/],
  ['- {sources: {value: 1}}', /has no destination/],
  [
    from('a', 'b, outputFormat: {type: object}'),
    /stdin:1: the rule at rules.yaml:1 fails: its source is not JSON/,
  ],
  [from('a', 'b') + from('a', 'b.c'), /rules.yaml:2 fails: b is not a map/],
]) {
  test(`map refuses with ${message}`, async () =>
    assert.match(await refusal(() => mapped(rules, SOURCE)), message))
}

test.run()
