// OpenAPI 2 in protobuf, with the field numbers of gnostic's OpenAPIv2.proto. kubectl and Helm read it in no other
// form, and use it to check the items of a List and kinds that are not served yet. So it holds the definitions alone.
import { PbfWriter } from 'pbf'
import { KUBERNETES_VERSION } from '../kube/kinds/kinds.ts'
import { toJson } from '../yaml/value/json.ts'
import { isMap, listIn, mapIn, textIn, type Value, type ValueMap } from '../yaml/value/values.ts'

type Field = [tag: number, value: string | Field[]]

export function toGnostic(definitions: ValueMap): Uint8Array {
  const writer = new PbfWriter()
  const info: Field[] = [
    [1, 'Kubernetes'],
    [2, KUBERNETES_VERSION],
  ]
  write(
    [
      [1, '2.0'],
      [2, info],
      [8, []],
      [9, named(definitions)],
    ],
    writer,
  )
  return writer.finish()
}

function write(fields: Field[], writer: PbfWriter): void {
  for (const [tag, value] of fields) {
    if (typeof value === 'string') writer.writeStringField(tag, value)
    else writer.writeMessage(tag, write, value)
  }
}

const pair = (tag: number, name: string, value: Field[]): Field => [
  tag,
  [
    [1, name],
    [2, value],
  ],
]

const named = (schemas: ValueMap): Field[] =>
  Object.entries(schemas).map(([name, schema]) => pair(1, name, schemaOf(schema)))

/** kubectl refuses whatever a schema does not spell out, so one that allows more than that says nothing. */
function schemaOf(given: Value | undefined): Field[] {
  const schema = mapIn(given)
  const text = (tag: number, value: string | undefined): Field[] => (value ? [[tag, value]] : [])
  const extensions = Object.entries(schema)
    .filter(([key]) => key.startsWith('x-kubernetes-'))
    .map(([key, value]) => pair(31, key, [[2, toJson(value)]]))
  const always = [...text(4, textIn(schema, 'description')), ...extensions]
  const ref = textIn(schema, '$ref') ?? textIn(schema, 'allOf', 0, '$ref')
  if (ref) return [[1, ref], ...always]
  const { type, items, properties, additionalProperties: others } = schema
  const isOpen =
    schema['x-kubernetes-preserve-unknown-fields'] || schema['x-nullable'] || (properties && others)
  if (isOpen || typeof type !== 'string') return always
  const required = listIn(schema, 'required').filter((name) => {
    const field = mapIn(properties, textIn(name) ?? '')
    return field['default'] === undefined && !field['x-nullable']
  })
  const fields: Field[] = [
    ...text(2, textIn(schema, 'format')),
    ...required.flatMap((name) => text(19, textIn(name))),
  ]
  if (isMap(others)) fields.push([21, [[1, schemaOf(others)]]])
  if (type === 'array') fields.push([23, [[1, schemaOf(items)]]])
  if (isMap(properties)) fields.push([25, named(properties)])
  return [[22, [[1, type]]], ...fields, ...always]
}
