// The small languages: paths, selectors, quantities, image references and substitution.
import { withAliasesFollowing } from '../../src/yaml/edit/aliases.ts'
import { Document } from '../../src/yaml/edit/document.ts'
import { printDocument } from '../../src/yaml/edit/print.ts'
import { editThrough } from '../../src/kube/select/inner-text.ts'
import { toJson } from '../../src/yaml/value/json.ts'
import { resourceOf } from '../support/text.ts'
import { isDeepStrictEqual } from 'node:util'
import { UserError } from '../../src/base/errors.ts'
import { Resource } from '../../src/kube/object/resource.ts'
import { imageFault, parseImage, printImage } from '../../src/kube/pods/images.ts'
import { locate, parsePath } from '../../src/kube/select/paths.ts'
import { parseQuantity, printQuantity } from '../../src/kube/syntax/quantity.ts'
import { parseSelector, selects } from '../../src/kube/syntax/selector.ts'
import { expand, Missing, parametersIn } from '../../src/transforms/variables/shell-parameters.ts'
import { showPath } from '../../src/yaml/tree/path-syntax.ts'
import { equal, getIn, setIn } from '../../src/yaml/value/values.ts'
import { randomValue } from '../support/random-yaml.ts'
import { attempt, holds, law, soup } from './law.ts'

const words = (text) => text.split(' ')

const PATH = [
  ...words(
    `a b name . . [ ] [0] [*] [-1] [a=x] - * = " ' \\ : 0 @pod é __proto__ [=x] [a!=x] [!=] ! + += .@yaml .@json .@base64`,
  ),
  ' ',
]
export const SELECTOR = [
  ...words('a a b x.y/z x 1 - = = == != ! > < , , ( ) (x,y) in notin é /'),
  ' ',
  ' in ',
  ' notin ',
]
export const QUANTITY = words('0 1 5 12 999 1024 . . - + e E e3 e-2 n u m k K M G T P i Ki Mi Gi Ei')
const IMAGE = [
  ...words('a b0 A . _ __ - / / : : @ 5000 localhost r.example [::1] :v1 sha256:'),
  `@sha256:${'0a'.repeat(32)}`,
]
const EXPANSION = [
  ...words('${ ${ } } $ A A B U : - = + ? # % / ^ , * [ ] ! \\ 1 x é {'),
  '${A',
  '${U:-',
  '\n',
]

// The grammar of the distribution project, which registries and container runtimes use.
const LABEL = '[a-zA-Z0-9](?:[a-zA-Z0-9-]*[a-zA-Z0-9])?'
const DOMAIN = String.raw`(?:${LABEL}(?:\.${LABEL})*|\[[a-fA-F0-9:]+\])(?::\d+)?`
const COMPONENT = '[a-z0-9]+(?:(?:[._]|__|-+)[a-z0-9]+)*'
const REFERENCE = new RegExp(
  String.raw`^((?:${DOMAIN}/)?${COMPONENT}(?:/${COMPONENT})*)(?::(\w[\w.-]{0,127}))?(?:@(sha256:[a-f0-9]{64}))?$`,
)

const [KEYS, VALUES] = [words('a b in x.y/z'), words('x y 1 20')]

/** A requirement as it is typed, with a test of its own. */
function randomTerm(random) {
  const [key, value, other] = [random.pick(KEYS), random.pick(VALUES), random.pick(VALUES)]
  const _ = random.pick(['', ' '])
  return random.pick([
    [key, (labels) => key in labels],
    [`!${_}${key}`, (labels) => !(key in labels)],
    [`${key}${_}${random.pick(['=', '=='])}${_}${value}`, (labels) => labels[key] === value],
    [`${key}${_}!=${_}${value}`, (labels) => labels[key] !== value],
    [`${key} in${_}(${value},${_}${other})`, (labels) => [value, other].includes(labels[key])],
    [`${key} notin${_}(${value}${_},${other})`, (labels) => ![value, other].includes(labels[key])],
    [`${key}${_}>${_}5`, (labels) => labels[key] === '20'],
    [`${key}<5`, (labels) => labels[key] === '1'],
  ])
}

export const WORD_LAWS = [
  law('a path is refused with a message, or picks only what is there', 1000, (random) => {
    const text = soup(random, PATH, 5)
    const path = attempt(() => parsePath(text))
    if (path instanceof Error) return holds(path instanceof UserError, { text, path })
    const value = { a: randomValue(random, 3), b: [{ a: 'x' }, randomValue(random)] }
    const missing = locate(Resource.from(value), path).filter((at) => getIn(value, at) === undefined)
    holds(missing.length === 0, { text, value, missing })
  }),

  law(
    'an edit through @yaml, @json and @base64 gives the text that the same edit of that text does',
    300,
    (random) => {
      const inner = { keep: randomValue(random, 2), list: ['x', randomValue(random, 1), 'y'] }
      const [step, text] = random.pick([
        ['@yaml', printDocument(inner)],
        ['@json', toJson(inner, random.pick([0, 2]))],
      ])
      const isEncoded = random.chance(0.3)
      const written = isEncoded ? Buffer.from(text).toString('base64') : text
      const outer = random.chance(0.5) ? printDocument({ a: written }) : `a: ${toJson(written)}\n`
      const value = randomValue(random, 1)
      const [ending, reach] = random.pick([
        ['list[=x]', (one, path) => one.withAll(locate(one, path).map((at) => ({ path: at, value })))],
        ['more.new', (one, path) => one.with(locate(one, path, true)[0], value)],
        ['list[!=x]', (one, path) => one.withoutAll(locate(one, path))],
      ])
      const edit = (source, path) => editThrough(resourceOf(source), parsePath(path), reach)
      const a = edit(outer, `a${isEncoded ? '.@base64' : ''}.${step}.${ending}`).get(['a'])
      const [got, wanted] = [
        isEncoded ? Buffer.from(a, 'base64').toString() : a,
        edit(text, ending).document.text,
      ]
      holds(got === wanted, { outer, got, wanted })
    },
  ),

  law(
    'an edit that aliases follow reads as the same edit of every place that shares the value',
    300,
    (random) => {
      const [old, value] = [toJson(randomValue(random, 2)), randomValue(random, 2)]
      const before = new Document(`a: &a\n  b: &b ${old}\nc: *a\nd: [*b]\ne: {<<: *a, f: 1}\n`)
      const path = random.pick([
        ['a', 'b'],
        ['c', 'b'],
        ['d', 0],
        ['e', 'b'],
      ])
      const after = withAliasesFollowing(before, before.with(path, value))
      const wanted = { a: { b: value }, c: { b: value }, d: [value], e: { b: value, f: 1 } }
      holds(equal(after.get([]), wanted) && after.text.includes('c: *a'), {
        old,
        path,
        value,
        after: after.text,
      })
    },
  ),

  law('a path in a message can be typed back', 1000, (random) => {
    const path = [
      'a',
      ...random.times(3, () =>
        random.chance(0.2) ? 0 : random.chance(0.5) ? soup(random, PATH, 3) : String(randomValue(random, 0)),
      ),
    ]
    const text = showPath(path)
    const found = attempt(() => locate(Resource.from(setIn({}, path, 1)), parsePath(text)))
    holds(isDeepStrictEqual(found, [path]), { path, text, found })
  }),

  law('a selector picks what its terms say', 1000, (random) => {
    const terms = random.times(3, () => randomTerm(random), 1)
    const text = terms.map(([typed]) => typed).join(random.pick([',', ', ', ' ,']))
    const labels = Object.fromEntries(random.times(4, () => [random.pick(KEYS), random.pick(VALUES)]))
    holds(selects(parseSelector(text), labels) === terms.every(([, test]) => test(labels)), { text, labels })
  }),

  law('a selector parses, or is refused at a column of it', 1000, (random) => {
    const text = soup(random, SELECTOR)
    const error = attempt(() => parseSelector(text))
    const column = error instanceof Error ? Number(/at column (\d+)/.exec(error.message)?.[1]) : 1
    holds(column >= 1 && column <= text.length + 1, { text, error })
  }),

  law('a quantity that is printed reads back as the same amount', 1000, (random) => {
    const text = soup(random, QUANTITY, 4)
    const quantity = parseQuantity(text)
    const printed = quantity && printQuantity(quantity)
    // Beyond 64 bits, Kubernetes keeps no amount either.
    if (!quantity || quantity.nanos ** 2n > 10n ** 56n) return false
    holds(parseQuantity(printed)?.nanos === quantity.nanos, { text, printed })
  }),

  law('an image reference is cut and judged as a registry would', 2000, (random) => {
    const text = soup(random, IMAGE, 7)
    const image = parseImage(text)
    const [, repository, tag, digest] = REFERENCE.exec(text) ?? []
    holds(printImage(image) === text, { text, image })
    // A first part with a dot is taken for a host when the image is pulled, though no host has an underscore.
    if (/^(?=[^/]*\.)[^/]*_[^/]*\//.test(text)) return false
    if (repository) holds(isDeepStrictEqual(image, { repository, tag, digest }), { text, image })
    if (image.repository)
      holds(!imageFault(image) === Boolean(repository), { text, fault: imageFault(image) })
  }),

  law('expansions lie in order in their text, and give text or name a missing variable', 2000, (random) => {
    const text = soup(random, EXPANSION, 12)
    let end = 0
    for (const parameter of parametersIn(text)) {
      holds(parameter.start >= end && text.startsWith(parameter.source, parameter.start), { text, parameter })
      end = parameter.start + parameter.source.length
      const value = attempt(() => expand(parameter, (name) => ({ A: 'a/é.x', B: '' })[name]))
      holds(typeof value === 'string' || value instanceof Missing, { text, value })
    }
  }),
]
