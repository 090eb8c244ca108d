// The keywords of a definition's schema. No message shows a value, since a custom kind may hold secrets.
import { counted, listed } from '../../base/words.ts'
import { missing, notAmong } from '../rules/checks.ts'
import { Field } from '../rules/field.ts'
import { innerSchema, isOn } from '../schema/structural.ts'
import { hasFormat } from '../syntax/formats.ts'
import { goPattern } from '../syntax/pattern.ts'
import { showPath } from '../../yaml/tree/path-syntax.ts'
import { fingerprint } from '../../yaml/value/json.ts'
import {
  equal,
  isMap,
  listIn,
  mapIn,
  numberIn,
  textIn,
  type Value,
  type ValueMap,
} from '../../yaml/value/values.ts'
import { checkWidth, hasType } from './shape.ts'

export function checkValue(field: Field, schema: ValueMap): void {
  const { value = null } = field
  const type = isOn(schema, 'int-or-string') ? 'int-or-string' : textIn(schema, 'type')
  if (!(value === null && schema['nullable'] === true) && !hasType(field, type)) return
  const options = listIn(schema, 'enum')
  if (options.length > 0 && !options.some((option) => equal(option, value)))
    field.fail(notAmong(value, options), 'enum')
  if (value === null) return
  if (typeof value === 'string') checkText(field, schema)
  else if (Array.isArray(value)) checkList(field, schema)
  else if (isMap(value)) checkMap(field, schema)
  else if (typeof value !== 'boolean') checkNumber(field, value, schema)
  for (const inner of [...field.items(), ...field.entries()]) {
    const below = innerSchema(schema, inner.step)
    if (below) checkValue(inner, below)
  }
  checkChoices(field, schema)
}

function checkSize(field: Field, schema: ValueMap, keyword: string, noun: string, size: number): void {
  const [least = 0, most = Infinity] = ['min', 'max'].map((end) => numberIn(schema, end + keyword))
  if (size < least) field.fail(`must have at least ${counted(least, noun)}, not ${size}`)
  if (size > most) field.fail(`must have at most ${counted(most, noun)}, not ${size}`)
}

function checkText(field: Field, schema: ValueMap): void {
  const { text } = field
  if ('minLength' in schema || 'maxLength' in schema)
    checkSize(field, schema, 'Length', 'character', Array.from(text).length)
  const [source, format] = [textIn(schema, 'pattern'), textIn(schema, 'format')]
  if (format && !hasFormat(text, format)) field.fail(`does not have the format ${format}`)
  if (!source) return
  const pattern = goPattern(source)
  if (!pattern) field.fail(`its pattern ${source} cannot be read`, 'bad-definition', 'unchecked')
  else if (!pattern.test(text)) field.fail(`does not match the pattern ${source}`)
}

function checkNumber(field: Field, value: number | bigint, schema: ValueMap): void {
  if (schema['type'] === 'integer') checkWidth(field, 'int64')
  const [least, most, step] = ['minimum', 'maximum', 'multipleOf'].map((key) => numberIn(schema, key))
  const [above, below] = ['exclusiveMinimum', 'exclusiveMaximum'].map((key) => schema[key] === true)
  if (least !== undefined && (above ? value <= least : value < least))
    field.fail(above ? `must be above ${least}` : `must be ${least} or more`)
  if (most !== undefined && (below ? value >= most : value > most))
    field.fail(below ? `must be below ${most}` : `must be ${most} or less`)
  const times = Number(value) / (step ?? 0)
  if (step && Math.abs(times - Math.round(times)) > 1e-9 * Math.max(1, Math.abs(times)))
    field.fail(`must be a multiple of ${step}`)
}

function checkList(list: Field, schema: ValueMap): void {
  const items = list.items()
  checkSize(list, schema, 'Items', 'item', items.length)
  const type = textIn(schema, 'x-kubernetes-list-type')
  const keys = listIn(schema, 'x-kubernetes-list-map-keys').filter((key) => typeof key === 'string')
  if (type !== 'set' && (type !== 'map' || keys.length === 0)) return
  const firsts = new Map<string, Field>()
  for (const item of items) {
    const identity = fingerprint(
      type === 'set' ? (item.value ?? null) : keys.map((key) => item.at(key).value ?? null),
    )
    const first = firsts.get(identity)
    if (!first) firsts.set(identity, item)
    else
      item.fail(
        `${type === 'set' ? 'is the same' : `has the same ${listed(keys)}`} as item ${first.step}`,
        'duplicate-item',
      )
  }
}

function checkMap(field: Field, schema: ValueMap): void {
  checkSize(field, schema, 'Properties', 'key', Object.keys(mapIn(field.value)).length)
  for (const key of listIn(schema, 'required'))
    if (typeof key === 'string' && field.at(key).value === undefined) missing(field.at(key))
}

function checkChoices(field: Field, schema: ValueMap): void {
  const objection = (choice: Value): string | undefined => {
    const alone = Field.of(field.value)
    checkValue(alone, mapIn(choice))
    const error = alone.errors.find(({ severity }) => severity === 'error')
    return error && `${showPath(error.path) || 'it'} ${error.what}`
  }
  for (const choice of listIn(schema, 'allOf')) checkValue(field, mapIn(choice))
  for (const keyword of ['anyOf', 'oneOf']) {
    const choices = listIn(schema, keyword)
    const objections = choices.flatMap((choice) => objection(choice) ?? [])
    const fits = choices.length - objections.length
    if (choices.length > 0 && fits === 0)
      field.fail(`fits none of its forms: ${[...new Set(objections)].join('; or ')}`)
    else if (keyword === 'oneOf' && fits > 1)
      field.fail(`must fit exactly one of its forms, but fits ${fits}`)
  }
  if (isMap(schema['not']) && objection(schema['not']) === undefined)
    field.fail('has a form that its CRD rules out')
}
