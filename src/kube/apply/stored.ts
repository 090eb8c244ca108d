// The form in which the API server stores what it is given, as far as a live object shows it.
import { getIn, isMap, listIn, setKey, textIn, type Value, type ValueMap } from '../../yaml/value/values.ts'
import { defaultOf, DEFAULTS, ITEM_DEFAULTS, isDropped } from '../schema/defaults.ts'
import { displacedBy } from '../schema/one-of.ts'
import { fieldSchema, type Schema } from '../schema/schema.ts'
import { printQuantity, quantityIn } from '../syntax/quantity.ts'

function defaultIn(map: ValueMap, key: string, schema: Schema | undefined, kind: string): Value | undefined {
  const type = schema?.$ref
  if (!type) return fieldSchema(schema, key)?.default as Value | undefined
  const usual = getOwn(DEFAULTS[type], key)
  return usual === undefined ? getOwn(ITEM_DEFAULTS[type], key)?.(map) : defaultOf(usual, map, kind)
}

const getOwn = <T>(map: Record<string, T> | undefined, key: string): T | undefined =>
  map && Object.hasOwn(map, key) ? map[key] : undefined

/** `given` with the defaults that `live` has a value for, and its quantities as the server writes them. */
export function asStored(
  given: Value,
  live: Value | undefined,
  schema: Schema | undefined,
  kind: string,
): Value {
  if (schema?.format === 'quantity') {
    const amount = typeof given === 'string' && /\de/i.test(given) ? undefined : quantityIn(given)
    return amount ? printQuantity(amount) : given
  }
  if (!schema || given === live) return given
  if (Array.isArray(given)) {
    const namesake = (item: Value): Value | undefined =>
      listIn(live).find(
        (one) =>
          textIn(item, 'name') &&
          textIn(one, 'name') === textIn(item, 'name') &&
          textIn(one, 'kind') === textIn(item, 'kind'),
      )
    return given.map((item, at) =>
      asStored(item, namesake(item) ?? getIn(live, [at]), fieldSchema(schema, 0), kind),
    )
  }
  if (!isMap(given) || !isMap(live)) return given
  const stored: ValueMap = {}
  const displaced = displacedBy(schema.$ref ?? '', given, live)
  for (const key of new Set([...Object.keys(live), ...Object.keys(given)])) {
    const wanted = Object.hasOwn(given, key)
      ? given[key]
      : displaced.includes(key)
        ? undefined
        : defaultIn(given, key, schema, kind)
    if (
      wanted === undefined ||
      (schema.$ref && !Object.hasOwn(live, key) && isDropped(key, wanted, fieldSchema(schema, key)))
    )
      continue
    setKey(stored, key, asStored(wanted, getIn(live, [key]), fieldSchema(schema, key), kind))
  }
  return stored
}
