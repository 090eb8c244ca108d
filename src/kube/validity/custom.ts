// Judges a custom resource by its definition, in the server's order: prune, fill in defaults, validate.
// A JSON Schema library would do only the last, and with JavaScript's regular expressions.
import { required } from '../rules/checks.ts'
import type { Field } from '../rules/field.ts'
import { labelsAndAnnotations } from '../rules/metadata.ts'
import type { Api } from '../schema/api.ts'
import { fillDefaults, innerSchema, isOn } from '../schema/structural.ts'
import { generatedName } from '../syntax/names.ts'
import { getIn, isMap, listIn, mapIn, textIn, type ValueMap } from '../../yaml/value/values.ts'
import { checkBuiltIn } from './built-in.ts'
import { checkValue } from './constraints.ts'
import { hasType, rejectKey } from './shape.ts'

const OF_EVERY_OBJECT = ['apiVersion', 'kind', 'metadata']

/** A value with the schema whose CEL rules are about it. */
export interface RuleSite {
  field: Field
  schema: ValueMap
}

export interface Definition {
  schema: ValueMap
  /** With a status subresource, the server drops a status that comes with the object. */
  dropsStatus: boolean
  /** False if unknown fields are kept everywhere. */
  prunes: boolean
}

/** Nothing for a version without a schema. */
export function definitionOf({ kind: { crd }, definition, subresources }: Api): Definition | undefined {
  const schema = getIn(definition, ['schema', 'openAPIV3Schema'])
  // Old definitions keep unknown fields at every depth, and their schemas need not be structural.
  const keepsAll = crd?.get(['spec', 'preserveUnknownFields']) ?? crd?.apiVersion.endsWith('beta1')
  if (!isMap(schema)) return undefined
  return { schema, dropsStatus: subresources.includes('status'), prunes: keepsAll !== true }
}

/** How an object is sent: by a strict create, which refuses every unknown field, or by server-side apply. */
export type Verb = 'create' | 'apply'

interface Pruning {
  verb: Verb
  /** Unknown fields are kept here. */
  isOpen: boolean
  /** They are kept here or further up. */
  wasOpen: boolean
}

/** It changes the object's value into what the server would store. Gives the places that have CEL rules. */
export function checkCustom(
  root: Field,
  { schema, dropsStatus, prunes }: Definition,
  verb: Verb,
): RuleSite[] {
  const object = mapIn(root.value)
  if (prunes) prune(root, schema, { verb, isOpen: false, wasOpen: false })
  else checkHeader(root)
  fillDefaults(object, schema)
  if (dropsStatus) delete object['status']
  // The server names an object before it validates it.
  const metadata = mapIn(object, 'metadata')
  const prefix = textIn(metadata, 'generateName')
  if (prefix && !metadata['name']) metadata['name'] = generatedName(prefix, 'xxxxx')
  checkValue(root, schema)
  return [...ruleSites(root, schema)]
}

/** Holds each default in a definition's schema to the schema that it stands in. */
export function checkDefaults(schema: Field): void {
  if (!isMap(schema.value)) return
  const given = schema.at('default')
  if (given.isSet) checkValue(given, schema.value)
  const inner = [...schema.at('properties').entries(), schema.at('items'), schema.at('additionalProperties')]
  inner.forEach(checkDefaults)
}

function prune(field: Field, schema: ValueMap, above: Pruning): void {
  const type = textIn(schema, 'type')
  const isOpen = above.isOpen || isOn(schema, 'preserve-unknown-fields')
  const here = { ...above, isOpen, wasOpen: above.wasOpen || isOpen }
  const items = innerSchema(schema, 0)
  if (items) for (const item of field.items()) prune(item, items, here)
  const map = field.value
  if (!isMap(map) || (type !== undefined && type !== 'object') || isOn(schema, 'int-or-string')) return
  const isObject = !field.parent || isOn(schema, 'embedded-resource')
  if (isObject) checkHeader(field)
  const named = Object.keys(mapIn(schema, 'properties'))
  // Server-side apply refuses only what its own, coarser schema rules out. The rest is pruned in silence.
  const isSilent = here.verb === 'apply' && (here.wasOpen || named.length === 0)
  for (const entry of field.entries()) {
    const key = String(entry.step)
    if (isObject && OF_EVERY_OBJECT.includes(key)) continue
    const inner = innerSchema(schema, key)
    if (inner) prune(entry, inner, { ...here, isOpen: false })
    else if (isOpen || schema['additionalProperties'] === true) continue
    else if (isSilent) delete map[key]
    else rejectKey(entry, isObject ? [...named, ...OF_EVERY_OBJECT] : named)
  }
}

function checkHeader(object: Field): void {
  if (object.at('metadata').isSet) checkBuiltIn(object.at('metadata'), 'meta.v1.ObjectMeta')
  if (!object.parent) return
  labelsAndAnnotations(object.at('metadata'))
  for (const field of [object.at('apiVersion'), object.at('kind')]) {
    required(field)
    if (field.isSet) hasType(field, 'string')
  }
}

function* ruleSites(field: Field, schema: ValueMap | undefined): Generator<RuleSite> {
  if (!schema || field.value === null) return
  if (listIn(schema, 'x-kubernetes-validations').length > 0) yield { field, schema }
  for (const inner of [...field.items(), ...field.entries()])
    yield* ruleSites(inner, innerSchema(schema, inner.step))
}
