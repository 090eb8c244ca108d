import * as assert from 'uvu/assert'
import { parse } from 'yaml'
import { test } from 'uvu'
import { printScalar } from '../../../src/yaml/edit/print.ts'
import { fromJson, toJson } from '../../../src/yaml/value/json.ts'
import { DIALECT, documentWith } from '../../support/dialect.ts'
import { forAll } from '../../support/random.ts'
import { refusal, resourceOf, valuesOf } from '../../support/text.ts'

for (const [source, value] of DIALECT) {
  test(`${JSON.stringify(source)} means what it means to kubectl`, () => {
    for (const anchor of ['', '&a ']) {
      for (const lineBreak of ['\n', '\r\n', '\r']) {
        assert.equal(resourceOf(documentWith(source, anchor).replaceAll('\n', lineBreak)).get(['spec']), {
          v: value,
          after: 1,
        })
      }
    }
  })
}

test('a bare placeholder is text, wherever it stands', () => {
  for (const anchor of ['', '&a ']) {
    const text = `a: ${anchor}{{A}}\n{{B}}: {{A}}:{{B}}\nc: [x-{{C}}, {d: {{D}}}]\n`
    assert.equal(valuesOf(text), [{ a: '{{A}}', '{{B}}': '{{A}}:{{B}}', c: ['x-{{C}}', { d: '{{D}}' }] }])
  }
})

test('a line of only a tab is blank, wherever it stands', () => {
  assert.equal(valuesOf('a:\n\t\nb: 1\n\t\nc:\n\t\n'), [{ a: null, b: 1, c: null }])
})

test('in brackets that go on too far left, a quote inside a word opens nothing', () => {
  assert.equal(valuesOf(`a: &a [x\n'y, &b "]", {"c":"]"}\n]\nb: it's\n`), [
    { a: ["x 'y", ']', { c: ']' }], b: "it's" },
  ])
})

test('__proto__ is a key like any other', () => {
  const [value] = valuesOf('__proto__: {polluted: 1}\n')
  assert.equal(Object.keys(value), ['__proto__'])
  assert.is(value.polluted, undefined)
})

const bomb = Array.from(
  { length: 9 },
  (_, n) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`).join(',')}]`,
).join('\n')
const REFUSED = [
  ['a: 1\nb: c: hunter2\n', /in.yaml:2: invalid YAML/],
  ['a: "hunter2\nb: "x"\nc: 1\n', /in.yaml:1: invalid YAML/],
  ['a: 1\nb: "hunter2\\q"\n', /in.yaml:2: .*escape/],
  ['a: |hunter2\n', /in.yaml:1: invalid YAML/],
  ['a: *hunter2\n', /no anchor/],
  ['a:\n\tb: 1\n', /in.yaml:2: .*tab/],
  ['  a: 1\nb: 2\n', /in.yaml:2: invalid YAML/],
  ['a: [1, 2\nb: 3\n', /invalid YAML/],
  ['a: &hunter2!\n', /an anchor may hold only/],
  ['a:\u00a0hunter2\nb: 1\n', /in.yaml:1: .*no-break space/],
  ['```yaml\na: 1\n', /Markdown fence/],
  ['a:\n  - []\n# c\n\n    hunter2\n', /in.yaml:\d: invalid YAML/],
  ['? "a" hunter2\nb: 1\n', /in.yaml:1: invalid YAML/],
  ['a:\n\u00a0|\n', /no-break space/],
  ["a: 'hunter2''", /in.yaml:1: invalid YAML/],
  ['a: "hunter2\\"', /in.yaml:1: invalid YAML/],
  ['a: [!hunter2, b]\n', /a tag has no space after it/],
  ['a: [:]\n', /a key is null/],
  ['a: [x, ?hunter2]\n', /takes a \? for the start of a key/],
  ['a: {?hunter2: 1}\n', /takes a \? for the start of a key/],
  ['a: .inf\n', /cannot hold/],
  ['a: !!int hunter2\n', /does not fit its tag/],
  ['~: 1\n', /a key is null/],
  ['a: {{ .Values.x }}\n', /Render the template/],
  ['a: &a [*a]\n', /inside its own anchor/],
  ['<<: 1\n', /merge only maps/],
  ['a: 1\n---\nb: \x1b[31m\n', /in.yaml:3: .*U\+001B\n.*colour/],
  ['--- {a: 1}\n', /text after ---/],
  [`a: ${'['.repeat(201)}${']'.repeat(201)}\n`, /200 levels/],
  [`a: &a ${'['.repeat(20_000)}${']'.repeat(20_000)}\n`, /200 levels/],
  [`a0: &a0 x\n${bomb}\n`, /million nodes/],
]
for (const [text, message] of REFUSED) {
  test(`${JSON.stringify(text.slice(0, 40))} is refused, and not quoted`, async () => {
    const said = await refusal(() => valuesOf(text))
    assert.match(said, message, said)
    assert.not.match(said, 'hunter2')
  })
}

test('a string that is written is a string to kubectl, YAML 1.1 and YAML 1.2', () => {
  forAll(3000, (random) => {
    const text = random.times(5, () => random.pick('0189._-+exXobO:ynN~')).join('')
    const written = `v: ${printScalar(text, false)}\n`
    const readings = [valuesOf(written)[0], parse(written), parse(written, { version: '1.1' })]
    assert.equal(readings, [{ v: text }, { v: text }, { v: text }])
  })
})

test('JSON keeps large integers, and escapes what a YAML parser would alter', () => {
  const value = { big: 9007199254740993n, text: '\u0085 1234567890123456789 😀', float: 0.12345678901234568 }
  assert.is(
    toJson(value),
    '{"big":9007199254740993,"text":"\\u0085 1234567890123456789 😀","float":0.12345678901234568}',
  )
  assert.equal(fromJson(toJson(value)), value)
})

test.run()
