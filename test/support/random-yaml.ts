// Makes YAML in the many styles that people write, and values that are awkward to write.

const KEYS = ['a', 'b', 'c', 'name', 'spec', 'x.y/z', 'é', '__proto__', 'two words', 'k-1']
// prettier-ignore
const TEXTS = [
  'x', 'web', 'two words', '', ' ', 'yes', 'n', '007', '1.10', '0o7', '1_0', '1:30', '2024-01-01', '~', 'null', 'a: b',
  'a #b', '#', '- a', '-', '---', '...', "it's", '"q"', 'back\\slash', '[a]', '{a}', 'a,b', 'a?', '*a', '&a', '!a', '|', '%',
  '<<', '=', 'one\ntwo', 'one\n', 'one\n\n', '\none', ' lead\nx', 'a\n  b\n\nc\n', 'a\n---\nb', 'a\n# b\n', 'a\n  ', '\ta\nb',
  'cr\r\nlf', '\u0085', '\u2028', '\x7f', '\x1b', '😀', '{{X}}', 'a:', 'http://x/y?z=1',
]
// prettier-ignore
const WORDS = [
  'x', 'web', 'two words', 'yes', 'Off', '0644', '1.10', '1e3', '-5', '0x1F', '~', 'null', '9007199254740993', 'a:b', 'a#b',
  '--flag', "it's", '{{X}}', 'x-{{X}}', '{{A}}:{{B}}', '2024-01-01', 'é',
  '"q"', '""', '"a\\nb\\t\\"c\\" \\u00e9"', '"# no"', "'s'", "'it''s'", "''", "'a: b'",
]

export function randomValue(random, depth = 2) {
  const kind = random.below(depth > 0 ? 6 : 3)
  if (kind === 0) return random.pick([null, true, false, 0, 7, -1.5, 1e21, 9007199254740993n])
  if (kind < 3) return random.pick(TEXTS)
  if (kind === 3) return random.times(3, () => randomValue(random, depth - 1))
  const key = () => random.pick(random.chance(0.2) ? TEXTS : KEYS)
  return Object.fromEntries(random.times(3, () => [key(), randomValue(random, depth - 1)]))
}

/** With `unusual`, it also uses anchors, merges, tags, explicit keys and duplicate keys. */
export function randomYaml(random, { unusual = false } = {}) {
  if (random.chance(0.1)) {
    const value = { a: randomValue(random, 3), b: randomValue(random, 3) }
    const json = JSON.stringify(
      value,
      (_, v) => (typeof v === 'bigint' ? 1 : v),
      random.pick([0, 2, 4, '\t']),
    )
    return json + random.pick(['', '\n'])
  }
  const text =
    new Author(random, unusual).map(0, 3).join('\n') + random.pick(['\n', '\n', '\n\n', '\n# end\n', ''])
  return random.chance(0.15) ? text.replaceAll('\n', '\r\n') : text
}

class Author {
  anchors = []
  mapAnchors = []
  count = 0

  constructor(random, unusual) {
    this.random = random
    this.step = random.pick([1, 2, 2, 4])
    this.rarely = (odds) => unusual && random.chance(odds)
  }

  comment() {
    return this.random.chance(0.2) ? this.random.pick([' # note', '   # a: b', ' ']) : ''
  }

  between(indent) {
    const { random } = this
    return random.chance(0.2) ? [random.pick(['', `${' '.repeat(indent)}# about`, '# left'])] : []
  }

  keys() {
    const keys = this.random.times(4, () => this.random.pick(KEYS), 1)
    return (this.rarely(0.2) ? keys : [...new Set(keys)]).map((key) =>
      this.random.chance(0.1) ? `"${key}"` : key,
    )
  }

  map(indent, depth) {
    const pad = ' '.repeat(indent)
    return this.keys().flatMap((key, index) => {
      const before = index > 0 ? this.between(indent) : []
      if (this.mapAnchors.length > 0 && this.rarely(0.15))
        before.push(`${pad}<<: *${this.random.pick(this.mapAnchors)}`)
      const [head, ...lines] = this.value(indent, depth, true)
      const start = this.rarely(0.04) ? [`${pad}? ${key}`, `${pad}:${head}`] : [`${pad}${key}:${head}`]
      return [...before, ...start, ...lines]
    })
  }

  seq(indent, depth) {
    const { random } = this
    const width = random.pick([2, 2, 4])
    const item = (index) => {
      const before = index > 0 ? this.between(indent) : []
      if (depth > 0 && random.chance(0.5)) {
        const [first, ...lines] = this[random.pick(['map', 'map', 'seq'])](indent + width, depth - 1)
        return [...before, `${first.slice(0, indent)}-${first.slice(indent + 1)}`, ...lines]
      }
      const [head, ...lines] = this.value(indent, depth, false)
      return [...before, `${' '.repeat(indent)}-${head}`, ...lines]
    }
    return random.times(3, item, 1).flat()
  }

  /** What follows a colon or dash: the rest of its line, and the lines below. */
  value(indent, depth, ofKey) {
    if (this.anchors.length > 0 && this.rarely(0.2))
      return [` *${this.random.pick(this.anchors)}${this.comment()}`]
    const anchor = this.rarely(0.3) ? `a${this.count++}` : undefined
    const kind = this.random.pick([
      'word',
      'word',
      'empty',
      'lines',
      'block',
      'flow',
      ...(depth > 0 ? ['map', 'map', 'seq'] : []),
    ])
    const [head, ...lines] = this.content(kind, indent, depth, ofKey)
    if (anchor) this.anchors.push(anchor)
    if (anchor && kind === 'map') this.mapAnchors.push(anchor)
    return [anchor ? ` &${anchor}${head}` : head, ...lines]
  }

  content(kind, indent, depth, ofKey) {
    const { random } = this
    const inner = indent + this.step
    const pad = ' '.repeat(inner)
    const deepComment = () => (random.chance(0.1) ? [`${pad}    # deep`] : [])
    switch (kind) {
      case 'word':
        if (random.chance(0.05)) return [this.comment(), pad + random.pick(WORDS)]
        return [
          `${this.rarely(0.05) ? ' !!str' : ''} ${random.pick(WORDS)}${this.comment()}`,
          ...deepComment(),
        ]
      case 'empty':
        return [random.pick(['', ' {}', ' []']) + this.comment(), ...deepComment()]
      case 'lines': {
        const quote = random.pick(['', '"', "'"])
        const rest = random.times(2, () => [...random.times(1, () => ''), `${pad}more {{X}}`], 1).flat()
        return [
          ` ${quote}some${quote === '"' ? random.pick(['', '\\', ' \\']) : ''}`,
          ...rest.with(-1, rest.at(-1) + quote),
        ]
      }
      case 'block': {
        const lines = random.times(3, () =>
          random.pick(['', `${pad}text {{X}}`, `${pad}  in`, `${pad}# no`, `${pad}  `]),
        )
        return [
          ` ${random.pick(['|', '|-', '|+', '>', '>-', `|${this.step}`])}${this.comment()}`,
          ...random.times(1, () => random.pick(['', pad])),
          `${pad}first`,
          ...lines,
        ]
      }
      case 'flow':
        return ` ${this.flow(2, random.chance(0.4) ? pad : undefined)}${this.comment()}`.split('\n')
      case 'map':
        return [this.comment(), ...this.between(inner), ...this.map(inner, depth - 1)]
      default:
        return [this.comment(), ...this.seq(ofKey && random.chance(0.5) ? indent : inner, depth - 1)]
    }
  }

  flow(depth, pad) {
    const { random } = this
    const item = () => {
      if (this.anchors.length > 0 && this.rarely(0.2)) return `*${random.pick(this.anchors)}`
      return depth > 0 && random.chance(0.25) ? this.flow(depth - 1, pad && `${pad}  `) : random.pick(WORDS)
    }
    const isMap = random.chance(0.5)
    const members = isMap
      ? this.keys().map((key) => (this.rarely(0.05) ? key : `${key}: ${item()}`))
      : random.times(3, () => (this.rarely(0.05) ? `k: ${item()}` : item()), 1)
    const [open, close] = isMap ? '{}' : '[]'
    const last = random.pick(['', '', ','])
    if (!pad)
      return `${open}${random.pick(['', ' '])}${members.join(random.pick([', ', ', ', ',']))}${last}${close}`
    const lines = members.map(
      (member, at) => `\n${pad}${member}${at < members.length - 1 ? ',' : last}${this.comment()}`,
    )
    return `${open}${lines.join('')}\n${pad}${close}`
  }
}

/** The text with a few characters changed, which mostly makes it invalid. */
export function damage(random, text) {
  const noise = [...' \n\t:-#"\'[]{},|>&*!?%\\ax0.'.split(''), ': ', '- ', '\n  ', '']
  return random
    .times(3, () => 0, 1)
    .reduce((result) => {
      const at = random.below(result.length + 1)
      return result.slice(0, at) + random.pick(noise) + result.slice(at + random.below(3))
    }, text)
}

// prettier-ignore
const SCRAPS = [
  'a: ', 'b: ', 'c:', '\na: ', '\nb:', '\n  c: ', '\n- ', '\n  - ', '- ', '\n', '\n', '\n ', '\n  ', '\n    ', '\r\n', ' ', '\t',
  'x', 'y z', '1', '-', ':', '? ', ', ', '[', ']', '{', '}', '[]', '{}', '"', "'", '"q"', "'s'", '\\', ' #c', '#', '|', '>', '|-', '|+', '|2',
  '&k ', '*k', '!!str ', '<<: ', '~', '.inf', '{{X}}', '${X}', 'é', '😀', '\u00a0',
]

/** Scraps of syntax after a first key. Most of it is invalid, and the rest is YAML that nobody would write. */
export function yamlSoup(random) {
  return `k:${random.pick([' ', '\n', '\n  '])}${random.times(10, () => random.pick(SCRAPS), 1).join('')}${random.pick(['\n', '\n', ''])}`
}
