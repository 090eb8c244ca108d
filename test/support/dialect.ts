// YAML on which readers disagree, each as the value of a field, with what it means to kubectl.

// prettier-ignore
export const DIALECT = [
  ['yes', true], ['Y', true], ['off', false], ['n', false], ['yEs', 'yEs'], ['~', null], ['', null], ['nUll', 'nUll'],
  ['0644', 420], ['0o644', 420], ['0O644', 420], ['089', 89], ['-0x1F', -31], ['0B11', 3], ['1_000', 1000], ['_1', '_1'],
  ['1e3', 1000], ['1.10', 1.1], ['.5', 0.5], ['1e999', '1e999'], ['1:30', '1:30'], ['e3', 'e3'], ['.', '.'], ['1.2.3', '1.2.3'],
  ['2001-12-14', '2001-12-14'], ['9007199254740993', 9007199254740993n], ['-9223372036854775808', -9223372036854775808n],
  ['{on: a, 0644: b, 1.10: c, 3.14159265358979: d}', { true: 'a', 420: 'b', 1.1: 'c', 3.1415927: 'd' }],
  ['{a: 1, a: 2}', { a: 2 }],
  ['{p: 2, <<: {p: 1}}', { p: 1 }],
  ['{<<: {p: 1, q: 1}, p: 2}', { p: 2, q: 1 }],
  ['{<<: [{p: 1}, {p: 2}]}', { p: 1 }],
  ['{<<: {p: 1}, <<: {p: 2}}', { p: 2 }],
  ['{"<<": {p: 1}}', { '<<': { p: 1 } }],
  ['[&x 1, *x, &x 2, *x]', [1, 1, 2, 2]],
  ['[!!str 123, !!int "12", !foo 12, !!binary aGk=, !!float 1]', ['123', 12, '12', 'hi', 1]],
  ['!!set {a}', { a: null }],
  ['"x\ny"', 'x y'], ["'x\n\ny'", 'x\ny'], ['"a\\\n\n    b"', 'a\nb'],
  ['[\n"a", # b]\n  c\n]', ['a', 'c']], ['[\n\t"a"\n]', ['a']], ['{a: [\n1], b: "x\ny"}', { a: [1], b: 'x y' }],
  ['"a"#c', 'a'], ['[a]#c', ['a']], ['|#c\n    a', 'a\n'], ['[-]', ['-']], ['[-, a]', ['-', 'a']], ['[a:]', ['a:']],
  ['"\\\'"', "'"], ['\n  |\n    text', 'text\n'], ['\n # low\n    two\n    lines', 'two lines'],
  ['\n    a: &k b\n    *k: 1', { a: 'b', b: 1 }], ['\n    ? a\n    : b', { a: 'b' }],
  ['|\n    \n    a\n\n', '\na\n'], ['|\n    ', ''], ['>+\n    a\n    b\n\n     c\n', 'a b\n\n c\n\n'], ['|2-\n     a', ' a'],
  ['\ta\tb\t', 'a\tb'],
]

/** With an anchor, the document goes to the full reader whatever else it holds. */
export const documentWith = (source, anchor = '') =>
  `apiVersion: kq.test/v1\nkind: Thing\nmetadata: {name: ${anchor}a}\nspec:\n  v: ${source}\n  after: 1\n`
