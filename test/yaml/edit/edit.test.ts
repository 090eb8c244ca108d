import * as assert from 'uvu/assert'
import { refusal, resourceOf } from '../../support/text.ts'
import { test } from 'uvu'

const GONE = Symbol('removed')

// prettier-ignore
const cases = [
  ['keeps a quote style and a comment', "a: 'x'  # c\n", ['a'], "it's", "a: 'it''s'  # c\n"],
  ['quotes what would be retyped', 'a: x\n', ['a'], '0o7', 'a: "0o7"\n'],
  ['unquotes a number', 'a: "x"\n', ['a'], 3, 'a: 3\n'],
  ['leaves an equal value as it is spelt', 'a: 0755\n', ['a'], 493, 'a: 0755\n'],
  ['keeps a literal block', 'a: |  # c\n     one\n     two\nb: 1\n', ['a'], 'one\nthree\n', 'a: |  # c\n     one\n     three\nb: 1\n'],
  ['writes new lines as a literal block', 'a: x # c\n', ['a'], 'one\ntwo', 'a: |- # c\n  one\n  two\n'],
  ["copies the document's step and dashes", 'a:\n    - x\nb:\n    c: 1\n', ['d'], { e: [1] }, 'a:\n    - x\nb:\n    c: 1\nd:\n    e:\n        - 1\n'],
  ["copies a sibling's dash", 'a:\n-   b: 1\n', ['a', 1], { b: 2, c: 3 }, 'a:\n-   b: 1\n-   b: 2\n    c: 3\n'],
  ['adds before the comments that follow', 'a:\n  b: 1\n\n# next\nc: 1\n', ['a', 'd'], 2, 'a:\n  b: 1\n  d: 2\n\n# next\nc: 1\n'],
  ['keeps a missing final line break', 'a: 1\r\nb: 2', ['c'], 3, 'a: 1\r\nb: 2\r\nc: 3'],
  ['opens an empty map', 'a: {} # c\nb: 1\n', ['a', 'k'], 'v', 'a: # c\n  k: v\nb: 1\n'],
  ['opens a null', 'a: ~\n', ['a', 0], 'v', 'a:\n- v\n'],
  ['keeps flow as flow', 'a: { b: 1 }\n', ['a', 'c'], { d: ['x,y'] }, 'a: { b: 1, c: {d: ["x,y"]} }\n'],
  ['keeps a word that ends in a colon a word', 'a: [b:]\n', ['a', 1], 'c', 'a: [b:, c]\n'],
  ['keeps a comma away from a tag', 'a: [!b\n ]\n', ['a', 1], 'c', 'a: [!b , c\n ]\n'],
  ['parts a word from the colon before it', 'a: {b:[]}\n', ['a', 'b'], 'c', 'a: {b: c}\n'],
  ['keeps JSON as JSON', '{\n\t"a": {}\n}', ['a', 'b'], ['x'], '{\n\t"a": {\n\t\t"b": [\n\t\t\t"x"\n\t\t]\n\t}\n}'],
  ['keeps compact JSON compact', '{"a":1}\n', ['b'], { c: 'x', d: 2 }, '{"a":1,"b":{"c":"x","d":2}}\n'],
  ['puts a namespace after the name', 'metadata:\n  name: a\n  labels: {}\n', ['metadata', 'namespace'], 'n1', 'metadata:\n  name: a\n  namespace: n1\n  labels: {}\n'],
  ['puts labels before annotations', 'metadata:\n  name: a\n  annotations: {}\n', ['metadata', 'labels'], {}, 'metadata:\n  name: a\n  labels: {}\n  annotations: {}\n'],
  ['puts metadata before spec', '- spec: 1\n', [0, 'metadata'], { a: 1 }, '- metadata:\n    a: 1\n  spec: 1\n'],
  ['splices only the items that differ', '- a # 1\n- name: b # 2\n  v: 1\n- c # 3\n', [], ['z', { name: 'b', v: 2 }, 'c'], '- z # 1\n- name: b # 2\n  v: 2\n- c # 3\n'],
  ['edits the duplicate that wins', 'a: 1\na: 2\n', ['a'], 3, 'a: 1\na: 3\n'],
  ['expands the aliases that it would drag along', 'a: &x {k: 1}\nb: *x\n', ['a', 'k'], 2, 'a: &x {k: 2}\nb:\n  k: 1\n'],
  ['overrides a merged key', 'a: &x {k: 1}\nb:\n  <<: *x\n', ['b', 'k'], 2, 'a: &x {k: 1}\nb:\n  <<: *x\n  k: 2\n'],
  ["removes an entry's own lines", '# about\na:\n  b: 1 # c\n\nd: 1\n', ['a'], GONE, '# about\n\nd: 1\n'],
  ['moves the next key up to the dash', '- a: 1\n  b: 2\n', [0, 'a'], GONE, '- b: 2\n'],
  ['leaves an empty collection, not null', 'a: # c\n- x\nb: 1\n', ['a', 0], GONE, 'a: [] # c\nb: 1\n'],
  ['removes the very item of two equal ones', '- a # 1\n- a # 2\n', [0], GONE, '- a # 2\n'],
  ['removes every duplicate', 'a: 1\nb: 1\na: 2\n', ['a'], GONE, 'b: 1\n'],
  ['removes the last comma of JSON', '{\n  "a": 1,\n  "b": 2\n}\n', ['b'], GONE, '{\n  "a": 1\n}\n'],
  ['expands the aliases that it would leave dangling', 'a: &x 1\nb: *x\n', ['a'], GONE, 'b: 1\n'],
]
for (const [name, before, path, value, after] of cases) {
  test(`an edit ${name}`, () => {
    const resource = resourceOf(before)
    const edited = value === GONE ? resource.without(path) : resource.with(path, value)
    assert.fixture(edited.document.text, after)
    assert.is(edited === resource, after === before)
  })
}

test('a path through a scalar is refused at its line', async () => {
  assert.match(
    await refusal(() => resourceOf('a: 1\nb: text\n').with(['b', 'c'], 1)),
    'in.yaml:2: cannot edit b.c: b is not a map',
  )
})

test.run()
