// Edits: what they make reads as it should, and they leave the other bytes alone.
import { Document } from '../../src/yaml/edit/document.ts'
import { printDocument } from '../../src/yaml/edit/print.ts'
import { reorder } from '../../src/yaml/edit/reorder.ts'
import { rewriteWords } from '../../src/yaml/edit/rewrite.ts'
import { readFull } from '../../src/yaml/read/full-reader.ts'
import { blockEnd, column, lineStart } from '../../src/yaml/text/lines.ts'
import { memberAt, nodeAt } from '../../src/yaml/tree/evaluate.ts'
import { fromJson } from '../../src/yaml/value/json.ts'
import { equal, getIn, isCollection, isMap, removeIn, setIn } from '../../src/yaml/value/values.ts'
import { damage, randomValue, randomYaml, yamlSoup } from '../support/random-yaml.ts'
import { attempt, holds, law } from './law.ts'

/** Read by the full reader, so that `yaml` has judged the syntax. */
function valueOfText(text) {
  const document = new Document(text)
  return attempt(() => readFull(text) && document.get([]))
}

function pathsIn(value, path = []) {
  if (!isCollection(value)) return [path]
  const steps = Array.isArray(value) ? [...value.keys()] : Object.keys(value)
  return [path, ...steps.flatMap((step) => pathsIn(getIn(value, [step]), [...path, step]))]
}

/** A value with some of its parts replaced, added, removed or moved. */
function mutate(random, value) {
  if (!isCollection(value) || random.chance(0.1)) return random.chance(0.5) ? value : randomValue(random)
  const entries = Object.entries(value)
    .filter(() => random.chance(0.8))
    .map(([key, item]) => [key, random.chance(0.5) ? mutate(random, item) : item])
  for (let added = random.below(3); added > 0; added--) {
    entries.splice(random.below(entries.length + 1), 0, [
      random.pick(['new', 'on', 'a']),
      randomValue(random),
    ])
  }
  return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries)
}

function randomEdit(random, value) {
  const path = random.pick(pathsIn(value))
  const old = getIn(value, path)
  if (path.length > 0 && random.chance(0.3)) return { path, expected: removeIn(value, path) }
  if (isCollection(old) && random.chance(0.4))
    path.push(Array.isArray(old) ? old.length : random.pick(['new', 'no']))
  const fresh = path.length === 0 || random.chance(0.5) ? mutate(random, old) : randomValue(random)
  return { path, fresh, expected: setIn(value, path, fresh) }
}

const applyEdit = (document, { path, fresh }) =>
  fresh === undefined ? document.without(path) : document.with(path, fresh)

/** Makes a random edit, and checks what the text then reads as. */
function editOf(random, text) {
  const document = new Document(text)
  const edit = randomEdit(random, document.get([]))
  const edited = attempt(() => applyEdit(document, edit))
  const got = edited instanceof Error ? edited : valueOfText(edited.text)
  const facts = { text, path: edit.path, fresh: edit.fresh, edited: edited.text, got }
  holds(equal(got, edit.expected), facts)
  holds((edited === document) === equal(document.get([]), edit.expected), facts)
  return facts
}

const fill = (value, by) => {
  if (typeof value === 'string') return value.replaceAll('{{X}}', () => by)
  if (!isCollection(value)) return value
  const entries = Object.entries(value).map(([key, item]) => [fill(key, by), fill(item, by)])
  return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries)
}

export const SPLICER_LAWS = [
  law('a printed value reads back as itself', 1000, (random) => {
    const value = randomValue(random, 3)
    const text = printDocument(value)
    holds(equal(valueOfText(text), value), { value, text })
  }),

  law('after any edit the text reads as the edited value, and JSON is still JSON', 4000, (random) => {
    const text = randomYaml(random, { unusual: random.chance(0.5) })
    const facts = editOf(random, text)
    const { edited, got } = facts
    if (text.startsWith('{') && isMap(got))
      holds(
        equal(
          attempt(() => fromJson(edited)),
          got,
        ),
        facts,
      )
    if (text.includes('\r\n')) holds(!/(?<!\r)\n/.test(edited), facts)
  }),

  law('so it does in odd text that is still YAML', 3000, (random) => {
    const text = random.chance(0.5) ? yamlSoup(random) : damage(random, randomYaml(random, { unusual: true }))
    // A marker would have ended the document, and Kubernetes has only maps at the root.
    const value = /^(---|\.\.\.)/m.test(text) ? undefined : valueOfText(text)
    return !(value instanceof Error) && isMap(value) && editOf(random, text)
  }),

  law('nothing outside the edited entry changes', 3000, (random) => {
    const text = `${randomYaml(random)}`.replace(/(?<!\n)$/, '\n')
    const document = new Document(text)
    const edit = randomEdit(random, document.get([]))
    const edited = applyEdit(document, edit).text
    const { tree } = document
    let { path } = edit
    const memberOf = (at) => at.length > 0 && memberAt(tree, nodeAt(tree, at.slice(0, -1)), at.at(-1))
    const parent = nodeAt(tree, path.slice(0, -1))
    if (!memberOf(path) && path.length > 0 && !parent.flow) {
      // A new member of a block adds whole lines, and nothing else.
      let same = 0
      while (same < text.length && text[same] === edited[same]) same++
      return holds(edited.endsWith(text.slice(lineStart(text, same))), { text, path, edited })
    }
    // Commas belong to a flow collection, and one that is emptied is itself the entry that changes.
    if (edit.fresh === undefined ? parent.flow || parent.members.length === 1 : !memberOf(path))
      path = path.slice(0, -1)
    const member = memberOf(path)
    if (!member) return false
    const before = text.slice(0, lineStart(text, member.start))
    const after = text.slice(blockEnd(text, member.value.end, column(text, member.start))).trimStart()
    holds(edited.startsWith(before) && edited.endsWith(after), { text, path, fresh: edit.fresh, edited })
  }),

  law('text that is filled in is data, whatever it holds', 2000, (random) => {
    const text = randomYaml(random, { unusual: random.chance(0.5) })
    const by = String(randomValue(random, 0))
    const document = new Document(text)
    if (text.includes('"{{X}}":')) return false
    const edited = rewriteWords(document, '{{X}}', (word) => ({
      text: fill(word.text, by),
      parts: [...word.text.matchAll(/\{\{X\}\}/g)].map(() => ['{{X}}', by]),
    })).text
    holds(equal(valueOfText(edited), fill(document.get([]), by)), { text, by, edited })
  }),

  law('reordering moves the keys and changes no value', 1000, (random) => {
    const text = randomYaml(random).replace(/\|\+/g, '|')
    const document = new Document(text)
    const value = document.get([])
    const path = random.pick(pathsIn(value).filter((at) => isMap(getIn(value, at))))
    const edited = reorder(document, path, ['name', 'b'])
    const keys = Object.keys(edited.get(path))
    holds(equal(valueOfText(edited.text), value), { text, path, edited: edited.text })
    if (keys.includes('name') && !keys.some((key) => /^\d+$/.test(key)))
      holds(keys[0] === 'name', { text, path, edited: edited.text })
  }),
]
