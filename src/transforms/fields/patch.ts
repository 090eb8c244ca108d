import { JSONPatch, JSONPatchError, type JSONValue, type OpObject } from 'json-p3'
import { gather, UserError, type Fault, type Notices } from '../../base/errors.ts'
import { groupOf } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { checkDirectives, mergePatch, PatchError, strategicMerge } from '../../kube/schema/merge.ts'
import type { EditOptions, Selection } from '../../kube/select/selection.ts'
import {
  isMap,
  mapIn,
  removeAll,
  stringsIn,
  textIn,
  type Value,
  type ValueMap,
} from '../../yaml/value/values.ts'
import { checkEdits } from '../move/identities.ts'
import { whole, type Transform } from '../transform.ts'
import { fieldChecker } from './unknown-fields.ts'

export type PatchType = 'strategic' | 'merge' | 'json'

export interface PatchOptions extends EditOptions {
  /** The default is `json` for a list of operations, and otherwise `strategic`. */
  type?: PatchType | undefined
}

export interface Patch {
  source: Resource
  /** Whether a patch that has a kind and a name is for this object. */
  isFor?: ((resource: Resource) => boolean) | undefined
  /** Gives nothing for an object that it deletes. */
  apply: (resource: Resource, selection: Selection) => Value | undefined
}

/** Patches the objects that match. Without a matcher, a patch that has a kind and a name finds its own. */
export function patch(value: Value, options: PatchOptions = {}): Transform {
  return patchWith([Resource.from(value, 'the patch')], options)
}

export function patchWith(sources: readonly Resource[], options: PatchOptions): Transform {
  const patches = sources.filter((source) => !source.isBlank).map((source) => patchOf(source, options.type))
  if (patches.length === 0)
    throw new UserError({ what: 'the patch is empty', hint: "Try: kq patch 'spec: {paused: true}' deploy" })
  return whole(options, (all, selection) => {
    const [patched, misses] = applyPatches(all, patches, selection, options)
    for (const miss of misses) options.warn?.(miss)
    return patched
  })
}

/** Gives the stream, and a fault for each patch that looked for its own target in vain. */
export function applyPatches(
  all: readonly Resource[],
  patches: readonly Patch[],
  selection: Selection,
  notices: Notices,
): [Resource[], Fault[]] {
  const checkFields = fieldChecker(selection.catalog, notices)
  const unused = new Set(selection.matcher.explicit ? [] : patches.filter(({ isFor }) => isFor))
  const deleted = new Set<Resource>()
  const edited = gather(all, (resource) => {
    let result = resource
    for (const one of patches) {
      const applies =
        one.isFor && !selection.matcher.explicit ? one.isFor(resource) : selection.wants(resource)
      if (!applies || deleted.has(resource)) continue
      unused.delete(one)
      const value = one.apply(result, selection)
      if (value === undefined) deleted.add(resource)
      else result = result.with([], value)
    }
    if (result !== resource && result.groupKind === resource.groupKind) {
      const keys = [...stringsIn(result.get() ?? null)].map(([path]) => path)
      checkFields(
        resource,
        keys.filter((path) => !resource.has(path)),
      )
    }
    return result
  })
  const kept = edited.map((resource, index) => (deleted.has(all[index] ?? resource) ? undefined : resource))
  checkEdits(all, kept)
  const hint = 'Check the kind, name and namespace in the patch.'
  const misses = [...unused].map(({ source }) => ({
    ...source.at(),
    what: 'the target of this patch is not in the stream',
    hint,
  }))
  return [kept.filter((resource) => resource !== undefined), misses]
}

/** Throws a `UserError` for a patch that could apply to nothing. */
export function patchOf(source: Resource, type?: PatchType): Patch {
  const value = source.get() ?? null
  if ((type ?? (Array.isArray(value) ? 'json' : '')) === 'json')
    return { source, apply: jsonPatchOf(source, value) }
  if (!isMap(value)) {
    const hint = Array.isArray(value)
      ? 'A list of operations is for --type json.'
      : 'YAML needs a space after each colon. A file goes after --patch-file.'
    throw new UserError({ ...source.at(), what: 'the patch is not a map', hint })
  }
  const isFor = targetOf(value)
  const address = [['apiVersion'], ['kind'], ['metadata', 'name'], ['metadata', 'namespace']]
  const body = isFor ? mapIn(removeAll(value, address)) : value
  if (type === 'merge') return { source, isFor, apply: (resource) => mergePatch(resource.get(), body) }
  const explained = <T>(work: () => T, resource?: Resource): T => {
    try {
      return work()
    } catch (error) {
      if (!(error instanceof PatchError)) throw error
      const what = resource ? `${error.message} in ${resource.label}` : error.message
      throw new UserError({ ...source.at(error.path), what, hint: 'Correct the patch.' })
    }
  }
  explained(() => checkDirectives(body))
  const apply: Patch['apply'] = (resource, { catalog }) =>
    body['$patch'] === 'delete'
      ? undefined
      : explained(() => strategicMerge(resource, withAddress(body, resource), catalog), resource)
  return { source, isFor, apply }
}

/** A patch that replaces a whole object, or its metadata, leaves it the same object. */
function withAddress(body: ValueMap, { apiVersion, kind, name, namespace }: Resource): ValueMap {
  if (body['$patch'] !== 'replace' && textIn(body, 'metadata', '$patch') !== 'replace') return body
  return {
    apiVersion,
    kind,
    ...body,
    metadata: { name, ...(namespace && { namespace }), ...mapIn(body, 'metadata') },
  }
}

function targetOf(value: ValueMap): Patch['isFor'] {
  const [apiVersion, kind] = [textIn(value, 'apiVersion'), textIn(value, 'kind')]
  const [name, namespace] = [textIn(value, 'metadata', 'name'), textIn(value, 'metadata', 'namespace')]
  if (!kind) return undefined
  return (resource) =>
    resource.kind === kind &&
    (name ?? resource.name) === resource.name &&
    groupOf(apiVersion ?? resource.apiVersion) === groupOf(resource.apiVersion) &&
    (!namespace || !resource.namespace || namespace === resource.namespace)
}

export function jsonPatchOf(source: Resource, value: Value): (resource: Resource) => Value {
  const hint = 'Each operation has an op and a path, as in: [{op: replace, path: /spec/replicas, value: 3}]'
  if (!Array.isArray(value) || !value.every(isMap)) {
    throw new UserError({ ...source.at(), what: 'the patch is not a list of operations', hint })
  }
  const attempt = <T>(index: number, work: (operation: JSONPatch) => T, resource?: Resource): T => {
    try {
      // The library would put the operation's own value into the object, for later operations to change.
      return work(new JSONPatch([structuredClone(value[index]) as OpObject]))
    } catch (error) {
      if (!(error instanceof JSONPatchError)) throw error
      const what = `operation ${index + 1} ${resource ? `fails on ${resource.label}` : 'is invalid'}: ${error.message.replace(/ ?\(\w+:\d+\)$/, '')}`
      throw new UserError({
        ...source.at([index]),
        what,
        hint: resource ? 'Check its path, or narrow the matcher.' : hint,
      })
    }
  }
  for (const index of value.keys()) attempt(index, () => {})
  return (resource) =>
    value.reduce<Value>(
      (object, _, index) =>
        attempt(index, (operation) => operation.apply(bare(object) as JSONValue) as Value, resource),
      resource.get() ?? null,
    )
}

/** A copy that shares nothing, unlike the library's, and whose maps take `__proto__` as any other key. */
function bare(value: Value): Value {
  if (!isMap(value)) return Array.isArray(value) ? value.map(bare) : value
  const map = Object.create(null) as ValueMap
  for (const [key, item] of Object.entries(value)) map[key] = bare(item)
  return map
}
