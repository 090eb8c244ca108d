// The slips that people make in manifests, made at random.
import { getIn, isCollection, isMap, removeIn, setIn } from '../../src/yaml/value/values.ts'

/** The server writes these, so nobody slips in them. */
const WRITTEN_BY_SERVER = new Set(['status', 'managedFields'])

function* placesIn(value, path = []) {
  if (path.length > 0) yield { path, key: path.at(-1), value }
  if (!isCollection(value)) return
  for (const [step, item] of Array.isArray(value) ? value.entries() : Object.entries(value))
    if (!WRITTEN_BY_SERVER.has(step)) yield* placesIn(item, [...path, step])
}

function misspelt(word, random) {
  const at = random.below(word.length)
  const [before, letter, after] = [word.slice(0, at), word.charAt(at), word.slice(at + 1)]
  return random.pick([
    before + after,
    before + letter + letter + after,
    before + after.charAt(0) + letter + after.slice(1),
    word.charAt(0).toUpperCase() + word.slice(1),
    word.toLowerCase(),
    `${word}s`,
  ])
}

const isText = ({ value }) => typeof value === 'string'
const replacing = (choices) => (object, place, random) =>
  setIn(object, place.path, random.pick(choices(place.value, random)))

/** For each kind of slip, where it can happen and what it does. */
const SLIPS = {
  'misspelt field': [
    ({ key }) => typeof key === 'string',
    (object, { path, key, value }, random) =>
      setIn(removeIn(object, path), [...path.slice(0, -1), misspelt(key, random)], value),
  ],
  'retyped field': [
    () => true,
    replacing((value) => [
      7,
      1.5,
      true,
      'text',
      [value],
      { key: value },
      isCollection(value) ? 'text' : String(value),
    ]),
  ],
  'dropped field': [() => true, (object, { path }) => removeIn(object, path)],
  'bad name': [
    (place) => isText(place) && /name$|namespace| key$|labels|selector/i.test(place.path.slice(-2).join(' ')),
    replacing((name) => [
      `${name}_X`,
      `-${name}`,
      `${name}.`,
      `${name} x`,
      `${name}/x/y`,
      name.toUpperCase(),
      name.padEnd(64, 'x'),
      name.padEnd(254, 'x'),
      '',
    ]),
  ],
  'bad enum': [
    (place) => isText(place) && /^[A-Z][A-Za-z]+$/.test(place.value) && place.path.length > 1,
    replacing((word, random) => [word.toLowerCase(), misspelt(word, random), 'Sometimes']),
  ],
  'bad quantity': [
    ({ path, value }) => !isCollection(value) && /^(requests|limits|capacity|hard)$/.test(path.at(-2)),
    replacing((amount) => [`${amount}b`, `-${amount}`, '1 Gi', '2GB', '100mi', '1,5', 'lots', '900Ti']),
  ],
  'bad number': [
    ({ value }) => typeof value === 'number',
    replacing(() => [-1, 0, 70_000, 2 ** 31, 2 ** 40]),
  ],
}

export const SLIP_KINDS = Object.keys(SLIPS)

/** The object with one slip of a kind, or nothing if it has no place for one. */
export function mutated(object, kind, random) {
  const [fits, slip] = SLIPS[kind]
  const places = [...placesIn(object)].filter(fits)
  if (places.length === 0) return undefined
  const place = random.pick(places)
  const value = slip(object, place, random)
  const shown = JSON.stringify(getIn(value, place.path))?.slice(0, 40)
  return isMap(value)
    ? { value, about: `${kind} in ${object.kind} at ${place.path.join('.')}: ${shown}` }
    : undefined
}
