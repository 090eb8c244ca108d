import { isInline } from '../../kube/kustomize/kustomization.ts'
import { Resource } from '../../kube/object/resource.ts'
import { MASK, maskedSecrets, mayBeSecret } from '../../kube/object/secrets.ts'
import {
  equal,
  getIn,
  isMap,
  listIn,
  mapIn,
  type Path,
  setIn,
  stringsIn,
  textIn,
  type ValueMap,
} from '../../yaml/value/values.ts'

// YAML that is no whole object, in a diff: a values file, a kustomization or a patch.

const DOCUMENT = { apiVersion: 'kq.dev/v1', kind: 'Document' }

/** It keeps its own fields at the root, so that `--ignore` finds them. */
export function asDocument(resource: Resource, name: string): Resource {
  const value = resource.get() ?? null
  const { document, origin } = Resource.from(isMap(value) ? value : { items: value }, resource.origin.file)
  return new Resource(document, { ...origin, line: resource.origin.line }).seenAs({
    ...DOCUMENT,
    name,
    namespace: undefined,
  })
}

export const isDocument = ({ apiVersion, kind }: Resource): boolean =>
  apiVersion === DOCUMENT.apiVersion && kind === DOCUMENT.kind
export const contentOf = (resource: Resource): ValueMap => mapIn(resource.get())

/** A patch or a generator may hold a Secret's values. */
export function maskedDocuments(before: ValueMap, after: ValueMap): [ValueMap, ValueMap] {
  if ([before, after].some((one) => mayBeSecret(textIn(one, 'kind') ?? '')))
    return maskedSecrets(before, after)
  const mask = (document: ValueMap, other: ValueMap, side: string): ValueMap =>
    secretPaths(document).reduce((masked, path) => {
      const differs = getIn(other, path) !== undefined && !equal(getIn(document, path), getIn(other, path))
      return mapIn(setIn(masked, path, differs ? `${MASK} (${side})` : MASK))
    }, document)
  return [mask(before, after, 'before'), mask(after, before, 'after')]
}

function secretPaths(document: ValueMap): Path[] {
  const operations = listIn(document, 'items').flatMap((operation, at) =>
    /^\/(data|stringData)\b/.test(textIn(operation, 'path') ?? '') &&
    getIn(operation, ['value']) !== undefined
      ? [['items', at, 'value']]
      : [],
  )
  const texts = [...stringsIn(document)].filter(([path, text]) => {
    const [list, at = 0, field] = path
    if (getIn(document, path) !== text) return false
    if (list === 'secretGenerator') return field === 'literals'
    const isPatch = String(list).startsWith('patches') && (field ?? 'patch') === 'patch' && isInline(text)
    return (
      isPatch && (/\bSecret\b/.test(text) || textIn(document, list ?? '', at, 'target', 'kind') === 'Secret')
    )
  })
  return [...operations, ...texts.map(([path]) => path)]
}
