// The fast reader against the full one, whose syntax is the `yaml` package's; and the cutting of a stream.
import { isDeepStrictEqual } from 'node:util'
import { parseDocument, visit as visitYaml } from 'yaml'
import { UserError } from '../../src/base/errors.ts'
import { parseResources } from '../../src/kube/stream/read.ts'
import { textOf } from '../../src/kube/stream/write.ts'
import { readFast } from '../../src/yaml/read/fast-reader.ts'
import { readFull } from '../../src/yaml/read/full-reader.ts'
import { Splitter } from '../../src/yaml/read/split.ts'
import { encode } from '../../src/yaml/text/encoding.ts'
import { visit } from '../../src/yaml/tree/nodes.ts'
import { scalarText } from '../../src/yaml/tree/scalars.ts'
import { damage, randomYaml, yamlSoup } from '../support/random-yaml.ts'
import { outline } from '../support/text.ts'
import { attempt, holds, law, soup } from './law.ts'

function readersAgree(text) {
  const fast = readFast(text)
  const full = attempt(() => readFull(text))
  holds(!(full instanceof Error) || 'offset' in full, { text, full })
  holds(!fast || isDeepStrictEqual(outline(fast), outline(full)), {
    text,
    full: full instanceof Error ? full.message : 'differs',
  })
}

const POD = 'apiVersion: v1\nkind: Pod\n'
const JSON_POD = '{"apiVersion":"v1","kind":"Pod","a":"}{\\"€😀\\\\"}'
// prettier-ignore
const STREAM = [
  POD, POD, JSON_POD, JSON_POD, `[${JSON_POD}, ${JSON_POD}]`, `kind: List\nitems:\n- ${JSON_POD}\n# c\n- ${JSON_POD}\n`,
  '---\n', '---\n', '---\n', '---\r\n', '--- # c\n', '---', '...\n', '\n', '\r', ' ', '# é\n', '\ufeff', '{', '"', '-', '.',
]

function piecesOf(chunks) {
  const splitter = new Splitter('in.yaml')
  const pieces = attempt(() => [
    ...chunks.flatMap((chunk) => splitter.push(chunk)),
    ...splitter.push(Buffer.alloc(0), true),
  ])
  return pieces instanceof Error ? pieces.message : pieces.map(({ lead, text, trail }) => [lead, text, trail])
}

export const READER_LAWS = [
  law('the fast reader gives the nodes of the full reader', 1500, (random) => {
    const text = randomYaml(random)
    const [fast, full] = [readFast(text), readFull(text)]
    holds(!fast || isDeepStrictEqual(outline(fast), outline(full)), { text, fast, full })
  }),

  law('on damaged text, the fast reader agrees with the full one or stands back', 6000, (random) =>
    readersAgree(damage(random, randomYaml(random))),
  ),

  law('so it does on scraps of syntax', 4000, (random) => readersAgree(yamlSoup(random))),

  law('scalars have the text that yaml gives them', 1000, (random) => {
    const text = `${randomYaml(random).replace(/\{\{(\w)\}\}/g, '$1')}\n`
    // After an escaped line break, yaml turns a blank line into a space, and kubectl into a line break.
    if (/\\\r?\n\r?\n/.test(text)) return false
    const [ours, theirs] = [[], []]
    visit(readFull(text).root, (node) => node.kind === 'scalar' && ours.push(scalarText(text, node)))
    visitYaml(parseDocument(text, { schema: 'failsafe' }), {
      Scalar: (_, node) => void theirs.push(node.source),
    })
    holds(isDeepStrictEqual(ours, theirs), { text, ours, theirs })
  }),

  law('a stream is cut alike wherever its chunks end', 1000, (random) => {
    const text = soup(random, STREAM)
    const bytes = encode(text, random.pick(['utf-8', 'utf-8', 'utf-16le', 'utf-16be']))
    const chunks = []
    for (let at = 0; at < bytes.length; at += chunks.at(-1).length)
      chunks.push(bytes.subarray(at, at + 1 + random.below(9)))
    const [whole, cut] = [piecesOf([bytes]), piecesOf(chunks)]
    holds(isDeepStrictEqual(whole, cut), { text, whole, cut })
  }),

  law('a stream is refused with a message, or comes back byte for byte', 1000, (random) => {
    const text = soup(random, STREAM)
    const written = attempt(() => textOf(parseResources(text, 'in.yaml')))
    holds(written === text || written instanceof UserError, { text, written })
  }),
]
