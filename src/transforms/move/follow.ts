import { remember } from '../../base/collections.ts'
import type { Notices } from '../../base/errors.ts'
import { Catalog } from '../../kube/kinds/kinds.ts'
import type { Identity } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { ObjectIndex } from '../../kube/references/object-index.ts'
import type { Reference } from '../../kube/references/references.ts'
import { EXTERNAL_SECRET, SEALED_SECRET, secretMadeFor } from '../../kube/references/secret-makers.ts'
import type { Assignment } from '../../yaml/edit/document.ts'
import type { Path } from '../../yaml/value/values.ts'

// What a reference becomes when its target gets a new name or namespace.

/** An object as it is, and as it will be. */
export interface Whereabouts extends Identity {
  to: Identity
}

/** A SealedSecret or ExternalSecret also stands for the Secret that it makes. */
export function whereabouts(resource: Resource, move: Identity | undefined, catalog: Catalog): Whereabouts[] {
  const { namespaced, guessed } = catalog.scope(resource.groupKind)
  const placed = ({ groupKind, namespace, name }: Identity): Identity => ({
    groupKind,
    namespace: namespaced || guessed ? namespace : undefined,
    name,
  })
  const own = {
    groupKind: resource.groupKind,
    namespace: placed(resource).namespace,
    name: resource.name,
    to: placed(move ?? resource),
  }
  if (![SEALED_SECRET, EXTERNAL_SECRET].includes(resource.groupKind)) return [own]
  const secret = (maker: Identity): Identity => ({
    groupKind: 'Secret',
    namespace: maker.namespace,
    name: secretMadeFor(maker, (path) => resource.textAt(path)) ?? '',
  })
  return [own, { ...secret(own), to: secret(own.to) }]
}

/** When a whole namespace moves, so do its accounts that the stream does not have. */
export function targetOf({ target }: Reference, index: ObjectIndex<Whereabouts>): Whereabouts | undefined {
  const found = index.find(target)
  if (found || target.groupKind !== 'ServiceAccount' || !target.namespace) return found
  const home = index.find({ groupKind: 'Namespace', namespace: undefined, name: target.namespace })
  return home && home.to.name !== home.name
    ? { ...target, to: { ...target, namespace: home.to.name } }
    : undefined
}

/** `home` is the namespace that the referrer will be in. */
export function followed(
  resource: Resource,
  home: string | undefined,
  found: readonly (readonly [Reference, Whereabouts])[],
  notices: Notices,
): Assignment[] {
  const assignments: Assignment[] = []
  // Several references may share one annotation.
  const texts = new Map<string, { path: Path; parts: Map<string, string> }>()
  for (const [reference, target] of found) {
    const { path, text, spell } = reference
    if (!text || !spell) {
      assignments.push(...follow(resource, home, reference, target, notices))
      continue
    }
    const namespace =
      target.to.namespace === target.namespace ? reference.target.namespace : target.to.namespace
    remember(texts, String(path), () => ({ path, parts: new Map<string, string>() })).parts.set(
      text,
      spell({ ...reference.target, namespace, name: target.to.name }),
    )
  }
  for (const { path, parts } of texts.values()) {
    const old = resource.textAt(path) ?? ''
    const value = old.replace(/[^,\s]+/g, (part) => parts.get(part) ?? part)
    if (value !== old) assignments.push({ path, value })
  }
  return assignments
}

function follow(
  resource: Resource,
  home: string | undefined,
  reference: Reference,
  target: Whereabouts,
  { warn }: Notices,
): Assignment[] {
  const { path, namespacePath, grant } = reference
  const { name, namespace } = target.to
  const renamed = name === target.name ? [] : [{ path, value: name }]
  const written = namespacePath && resource.textAt(namespacePath)
  const somethingMoved = namespace !== target.namespace || (!written && home !== resource.namespace)
  if (namespace === undefined || !somethingMoved || namespace === (written || home)) return renamed
  if (namespacePath) return [...renamed, { path: namespacePath, value: namespace }]
  if (home !== undefined && !grant) {
    const what = `it will be in ${home}, and cannot reach ${target.groupKind}/${name} in ${namespace}`
    warn?.({ ...resource.at(path), what, hint: 'Move the two together.' })
  }
  return renamed
}

/** A SealedSecret repeats its name and namespace in its template. */
export function ownPaths(resource: Resource, field: 'name' | 'namespace'): Path[] {
  const repeated = ['spec', 'template', 'metadata', field]
  return [
    ['metadata', field],
    ...(resource.groupKind === SEALED_SECRET && resource.has(repeated) ? [repeated] : []),
  ]
}
