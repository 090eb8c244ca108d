// What one state of a CRD lacks of another, and what that costs the objects that exist.
import { showPath } from '../../yaml/tree/path-syntax.ts'
import {
  equal,
  getIn,
  isCollection,
  isMap,
  listIn,
  mapIn,
  removeIn,
  textIn,
  type Path,
  type Value,
  type ValueMap,
} from '../../yaml/value/values.ts'
import { versionOf } from '../object/identity.ts'
import { fillDefaults, innerSchema, isOn } from './structural.ts'

const ANY: ValueMap = { 'x-kubernetes-preserve-unknown-fields': true }
/** The server keeps these at the top of an object, whatever the schema says. */
const ALWAYS_KEPT = ['apiVersion', 'kind', 'metadata']

/** The names of the versions that a CRD serves, the stored one first. */
export function servedVersions(crd: Value): string[] {
  return listIn(crd, 'spec', 'versions')
    .filter((version) => getIn(version, ['served']) === true)
    .sort((a, b) => Number(getIn(b, ['storage']) === true) - Number(getIn(a, ['storage']) === true))
    .flatMap((version) => textIn(version, 'name') ?? [])
}

function storageVersion(crd: Value): string | undefined {
  return textIn(
    listIn(crd, 'spec', 'versions').find((version) => getIn(version, ['storage']) === true),
    'name',
  )
}

function schemaOf(crd: Value, name: string): ValueMap {
  const version = listIn(crd, 'spec', 'versions').find((one) => textIn(one, 'name') === name)
  const root = mapIn(version, 'schema', 'openAPIV3Schema')
  if (getIn(crd, ['spec', 'preserveUnknownFields']) === true) return { ...root, ...ANY }
  return { ...root, 'x-kubernetes-embedded-resource': true }
}

/** The schema under which a key or an item is kept; nothing if the server prunes it. Without a step, any other key. */
function keptAs(schema: ValueMap, step?: string | number): ValueMap | undefined {
  if (isOn(schema, 'embedded-resource') && ALWAYS_KEPT.includes(String(step))) return ANY
  const others = schema['additionalProperties']
  const inner = step === undefined ? (isMap(others) ? others : undefined) : innerSchema(schema, step)
  return inner ?? (isOn(schema, 'preserve-unknown-fields') || others === true ? ANY : undefined)
}

function* fieldsLacking(has: ValueMap, wants: ValueMap, path: string): Generator<string> {
  if (has === ANY && wants === ANY) return
  const keys = new Set([wants, has].flatMap((schema) => Object.keys(mapIn(schema, 'properties'))))
  const isScalar = wants === ANY && has['type'] !== 'object'
  const steps = [...keys, ...(isScalar ? [] : [undefined]), ...(wants['items'] || has['items'] ? [0] : [])]
  for (const step of steps) {
    const [wanted, kept] = [keptAs(wants, step), keptAs(has, step)]
    const below = step === 0 ? `${path}[*]` : `${path}${path && '.'}${step ?? '*'}`
    if (wanted && kept) yield* fieldsLacking(kept, wanted, below)
    else if (wanted) yield below
  }
}

/** The versions of `after` that an object has to pass through, which is read in a version of `before`. */
function passages(before: Value, after: Value, version: string): string[] {
  const isConverted = textIn(after, 'spec', 'conversion', 'strategy') === 'Webhook'
  const stored = !isConverted && version === storageVersion(before) ? storageVersion(after) : undefined
  return [
    ...new Set([...(servedVersions(after).includes(version) ? [version] : []), ...(stored ? [stored] : [])]),
  ]
}

/** The versions and fields that `wanted` has and `crd` has not, as in `version v2` and `spec.backup`. */
export function lackingIn(crd: Value, wanted: Value): string[] {
  const lacking = servedVersions(wanted).flatMap((version) =>
    servedVersions(crd).includes(version)
      ? [...fieldsLacking(schemaOf(crd, version), schemaOf(wanted, version), '')]
      : `version ${version}`,
  )
  return [...new Set(lacking)]
}

/** The versions of `before` in which objects have to be read, to see what they would lose by `after`. */
export function versionsAtRisk(before: Value, after: Value): string[] {
  const served = servedVersions(before)
  const dropsVersion = served.some((version) => !servedVersions(after).includes(version))
  const dropsField = (version: string): boolean =>
    passages(before, after, version).some(
      (other) => !fieldsLacking(schemaOf(after, other), schemaOf(before, version), '').next().done,
    )
  // Who writes in which version shows in any version, and the stored one needs no conversion.
  return served.filter((version, at) => (at === 0 && dropsVersion) || dropsField(version))
}

/** What an object uses that `after` drops. Its status does not count, nor does a value that is the old default. */
export function lossesOf(object: ValueMap, before: Value, after: Value): string[] {
  const version = versionOf(textIn(object, 'apiVersion') ?? '')
  const writtenIn = listIn(object, 'metadata', 'managedFields')
    .filter((entry) => textIn(entry, 'subresource') !== 'status')
    .map((entry) => versionOf(textIn(entry, 'apiVersion') ?? ''))
  const versions = (writtenIn.length > 0 ? writtenIn : [version]).filter(
    (one) => servedVersions(before).includes(one) && !servedVersions(after).includes(one),
  )
  const fields = passages(before, after, version).flatMap((other) => [
    ...valuesLost(removeIn(object, ['status']), schemaOf(before, version), schemaOf(after, other), []),
  ])
  return [
    ...new Set([
      ...versions.map((one) => `version ${one}`),
      ...fields.map((path) => showPath(path).replace(/\[\d+\]/g, '[*]')),
    ]),
  ]
}

function* valuesLost(value: Value, before: ValueMap, after: ValueMap, path: Path): Generator<Path> {
  if (!isCollection(value) || after === ANY) return
  for (const [step, item] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
    const [was, is] = [keptAs(before, step), keptAs(after, step)]
    if (was && is) yield* valuesLost(item, was, is, [...path, step])
    else if (was && !isDefault(item, was)) yield [...path, step]
  }
}

function isDefault(value: Value, schema: ValueMap): boolean {
  const usual = structuredClone(schema['default'] ?? (isMap(value) ? {} : undefined))
  fillDefaults(usual, schema)
  return equal(value, usual)
}
