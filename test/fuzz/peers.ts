// Samples that other programs judge: kubectl for YAML, selectors and quantities, and bash for expansions.
import { rmSync } from 'node:fs'
import { parseResources } from '../../src/kube/stream/read.ts'
import { parseQuantity } from '../../src/kube/syntax/quantity.ts'
import { parseSelector } from '../../src/kube/syntax/selector.ts'
import { expand, parametersIn } from '../../src/transforms/variables/shell-parameters.ts'
import { Document } from '../../src/yaml/edit/document.ts'
import { fromJson, toJson } from '../../src/yaml/value/json.ts'
import { equal } from '../../src/yaml/value/values.ts'
import { damage, randomValue, randomYaml, yamlSoup } from '../support/random-yaml.ts'
import { scratch, sh } from '../support/shell.ts'
import { attempt, holds, law, soup } from './law.ts'
import { QUANTITY, SELECTOR } from './words.ts'

const BATCH = 100
const cwd = scratch({
  'service.yaml': 'apiVersion: v1\nkind: Service\nmetadata: {name: a}\n',
  'pod.yaml': 'apiVersion: v1\nkind: Pod\nmetadata: {name: a}\nspec: {containers: [{name: a}]}\n',
})

const head = (index) => `apiVersion: kq.test/v1\nkind: Thing\nmetadata: {name: d${index}}\n`
const batchOf = (makeBody) =>
  Array.from({ length: BATCH }, (_, index) => `${head(index)}spec:\n${makeBody().replace(/^(?=.)/gm, '  ')}`)

/** The `spec` that kubectl reads in each text; `undefined` where it refuses. */
async function specsByKubectl(texts) {
  const dir = scratch(Object.fromEntries(texts.map((text, index) => [`${index}.yaml`, text])))
  const { stdout, stderr } = await sh('kubectl label --local -f . a=b -o json', { cwd: dir })
  rmSync(dir, { recursive: true })
  holds(stdout !== '', { stderr })
  const objects = stdout.split(/^(?=\{)/m).map(fromJson)
  return texts.map((_, index) => objects.find(({ metadata }) => metadata.name === `d${index}`)?.spec)
}

const specOf = (text) => attempt(() => parseResources(text, 'in.yaml')[0].get(['spec']))
const withoutPlaceholders = (text) => text.replace(/\{\{(\w)\}\}|\$\{(\w)\}/g, '$1$2')
const ordinary = (random) =>
  withoutPlaceholders(randomYaml(random, { unusual: true })).replace(/^\{[^]*/, 'a: 1\n')

function randomExpansion(random, depth = 1) {
  const name = random.pick(['A', 'A', 'B', 'E'])
  const word = () =>
    depth > 0 && random.chance(0.3)
      ? randomExpansion(random, depth - 1)
      : soup(random, ['a', 'b', '.', 'x'], 2)
  const pattern = () => soup(random, ['*', '?', 'a', 'b', '.', '/', '[a-z]', '[!a]'], 3)
  const number = () => random.pick(['0', '1', '3', '20', ' -2'])
  const forms = [
    () => `#${name}`,
    () => random.pick([name, 'U']) + random.pick([':-', '-', ':+', '+']) + word(),
    () => name + random.pick(['#', '##', '%', '%%']) + pattern(),
    () => `${name}${random.pick(['/', '//', '/#', '/%'])}${soup(random, ['a', 'b', '.'], 2)}/${word()}`,
    () => name + random.pick(['', '^', '^^', ',', ',,']),
    () => `${name}:${number()}${random.pick(['', ':0', ':2'])}`,
  ]
  return `\${${random.pick(forms)()}}`
}

export const PEER_LAWS = [
  law('kubectl reads documents, and what edits make of them, as kq does', 2, async (random) => {
    const texts = batchOf(() => ordinary(random)).map((text) =>
      random.chance(0.5)
        ? text
        : new Document(text).with(['spec', random.pick(['a', 'b', 'new'])], randomValue(random)).text,
    )
    for (const [index, theirs] of (await specsByKubectl(texts)).entries())
      holds(equal(specOf(texts[index]), theirs), { text: texts[index], theirs, ours: specOf(texts[index]) })
  }),

  law('odd text that both kubectl and kq accept means the same to both', 2, async (random) => {
    const texts = batchOf(() =>
      withoutPlaceholders(random.chance(0.5) ? yamlSoup(random) : damage(random, ordinary(random))),
    )
    for (const [index, theirs] of (await specsByKubectl(texts)).entries()) {
      const ours = specOf(texts[index])
      holds(theirs === undefined || ours instanceof Error || equal(fromJson(toJson(ours)), theirs), {
        text: texts[index],
        theirs,
        ours,
      })
    }
  }),

  law('kubectl takes the selectors that kq does', 5, async (random) => {
    const text = soup(random, SELECTOR, 5)
    const { stderr } = await sh('kubectl set selector --local -f service.yaml -o name -- "$TEXT"', {
      cwd,
      env: { TEXT: text },
    })
    const ours = attempt(() => parseSelector(text))
    // A blank selector would widen an edit to everything, so kq refuses it.
    if (text.trim() === '') return false
    holds(ours instanceof Error === /couldn't parse the selector/.test(stderr), { text, ours, stderr })
  }),

  law('kubectl gives a quantity the amount that kq does', 5, async (random) => {
    const text = soup(random, QUANTITY, 4)
    const script = 'kubectl set resources --local -f pod.yaml --limits="cpu=$TEXT" -o jsonpath={..cpu}'
    const { code, stdout } = await sh(script, { cwd, env: { TEXT: text } })
    const ours = parseQuantity(text)?.nanos
    // kubectl takes a sign or a suffix with no digits for zero, and caps what is beyond 64 bits.
    if (!/^[-+]?\.?\d/.test(text) || /[eE][-+]?\d{3}/.test(text) || (ours ?? 0n) ** 2n > 10n ** 54n)
      return false
    holds(code === 0 ? ours !== undefined && parseQuantity(stdout)?.nanos === ours : ours === undefined, {
      text,
      ours,
      stdout,
    })
  }),

  law('bash expands as kq does', 2, async (random) => {
    const env = { A: soup(random, ['a', 'b', 'A', '.', '/']), B: soup(random, ['a', 'ab', '.']), E: '' }
    const texts = Array.from({ length: BATCH }, () => randomExpansion(random))
    const { stdout } = await sh(texts.map((text) => `printf '%s\\n' "${text}"`).join('\n'), { cwd, env })
    for (const [index, text] of texts.entries()) {
      const [ours, theirs] = [expand(parametersIn(text)[0], (name) => env[name]), stdout.split('\n')[index]]
      holds(ours === theirs, { text, env, ours, theirs })
    }
  }),
]
