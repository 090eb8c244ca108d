// What the body of a write has to be, whatever the store holds.
import type { Api } from '../kube/api.ts'
import { Field } from '../kube/field.ts'
import { metadataOf } from '../kube/metadata.ts'
import { checkBuiltIn } from '../reports/validate/built-in.ts'
import { checkCustom, definitionOf } from '../reports/validate/custom.ts'
import { showPath } from '../yaml/path-syntax.ts'
import { isMap, mapIn, type Value, type ValueMap } from '../yaml/values.ts'
import type { Route } from './route.ts'
import { invalid, Refusal } from './status.ts'

/** The body, if it is the object that the path names. Unknown fields that `old` has are no fault of this write. */
export function checked(
  { api, namespace, name = '', subresource, query }: Route,
  body: Value,
  old?: ValueMap,
): ValueMap {
  const isScale = subresource === 'scale'
  const header = isScale
    ? { apiVersion: 'autoscaling/v1', kind: 'Scale' }
    : { apiVersion: api.apiVersion, kind: api.kind.kind }
  if (!isMap(body) || Object.entries(header).some(([key, wanted]) => (body[key] || wanted) !== wanted))
    throw new Refusal(400, `the body is not a ${header.kind} of ${header.apiVersion}`)
  if ((metadataOf(body, 'name') || name) !== name)
    throw new Refusal(
      400,
      `the name of the object (${metadataOf(body, 'name')}) does not match the name on the URL (${name})`,
    )
  if (namespace && (metadataOf(body, 'namespace') || namespace) !== namespace)
    throw new Refusal(
      400,
      'the namespace of the provided object does not match the namespace sent on the request',
    )
  if (/[/%]|^\.\.?$/.test(name))
    throw invalid(
      api.kind,
      name,
      'metadata.name',
      `Invalid value: "${name}": may not be dots, or contain '/' or '%'`,
    )
  if (query.get('fieldValidation') === 'Strict' && !isScale) {
    const earlier = new Set(old && unknownFields(api, old))
    const faults = unknownFields(api, body).flatMap((path) =>
      earlier.has(path) ? [] : `unknown field "${path}"`,
    )
    if (faults.length > 0) throw new Refusal(400, `strict decoding error: ${faults.join(', ')}`)
  }
  return { ...body, ...header, metadata: { ...mapIn(body, 'metadata'), name } }
}

/** As `validate` finds them. A custom kind is judged as by apply, which is the more lenient. */
function unknownFields(api: Api, object: ValueMap): string[] {
  const root = Field.of(structuredClone(object))
  const definition = definitionOf(api)
  if (definition) checkCustom(root, definition, 'apply')
  else if (api.schema?.$ref) checkBuiltIn(root, api.schema.$ref)
  return root.flaws
    .filter(({ rule, severity }) => rule === 'unknown-field' && severity === 'error')
    .map(({ path }) => showPath(path))
}
