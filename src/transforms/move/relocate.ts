// Gives objects new names or namespaces, and has the references to them follow.
import { gather, type Notices } from '../../base/errors.ts'
import { currentGroupKind, type Catalog } from '../../kube/kinds/kinds.ts'
import type { Identity } from '../../kube/object/identity.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { ObjectIndex } from '../../kube/references/object-index.ts'
import { REFERENCE_RULES, type ReferenceRule } from '../../kube/references/reference-table.ts'
import { referencesOf, type Reference } from '../../kube/references/references.ts'
import { EXTERNAL_SECRET, SEALED_SECRET, secretMadeFor } from '../../kube/references/secret-makers.ts'
import type { Assignment } from '../../yaml/edit/document.ts'
import type { Path } from '../../yaml/value/values.ts'
import { checkMoves } from './identities.ts'

export interface Relocation extends Notices {
  catalog: Catalog
  /** False leaves references as they are. A list adds rules to the built-in ones. */
  references?: false | readonly ReferenceRule[] | undefined
}

/** An object as it is, and as it will be. */
interface Whereabouts extends Identity {
  to: Identity
}

export function relocate(
  all: readonly Resource[],
  moves: ReadonlyMap<Resource, Identity>,
  relocation: Relocation,
): Resource[] {
  checkMoves(all, moves)
  if (moves.size === 0) return [...all]
  const { catalog, references = [] } = relocation
  const objects = all.filter((resource) => resource.isObject)
  const places = objects.flatMap((resource) => whereabouts(resource, moves.get(resource), catalog))
  const index = new ObjectIndex(places)
  const rules = references && rulesAtStake([...REFERENCE_RULES, ...references], places)
  return gather(all, (resource) => {
    const to = moves.get(resource)
    const assignments = to ? ownAssignments(resource, to) : []
    // Several references may share one annotation.
    const texts = new Map<string, { path: Path; parts: Map<string, string> }>()
    for (const reference of rules ? referencesOf(resource, catalog, rules) : []) {
      const target = index.find(reference.target)
      const { path, text, spell } = reference
      if (!target) continue
      if (!text || !spell) {
        assignments.push(...follow(resource, (to ?? resource).namespace, reference, target, relocation))
        continue
      }
      const known = texts.get(String(path)) ?? { path, parts: new Map<string, string>() }
      const namespace =
        target.to.namespace === target.namespace ? reference.target.namespace : target.to.namespace
      texts.set(String(path), {
        path,
        parts: known.parts.set(text, spell({ ...reference.target, namespace, name: target.to.name })),
      })
    }
    for (const { path, parts } of texts.values()) {
      assignments.push({
        path,
        value: (resource.textAt(path) ?? '').replace(/[^,\s]+/g, (part) => parts.get(part) ?? part),
      })
    }
    return resource.withAll(assignments)
  })
}

/** Where all end up in one namespace, a field that holds only a name stays right unless its target is renamed. */
function rulesAtStake(rules: ReferenceRule[], places: readonly Whereabouts[]): ReferenceRule[] {
  if (new Set(places.flatMap(({ to }) => to.namespace ?? [])).size > 1) return rules
  const renamed = new Set(
    places.filter(({ name, to }) => name !== to.name).map(({ groupKind }) => currentGroupKind(groupKind)),
  )
  return rules.filter(
    ({ namespace, typed, to = '' }) =>
      namespace !== undefined || (typed ? renamed.size > 0 : renamed.has(currentGroupKind(to))),
  )
}

/** A SealedSecret or ExternalSecret also stands for the Secret that it makes. */
function whereabouts(resource: Resource, move: Identity | undefined, catalog: Catalog): Whereabouts[] {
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

function ownAssignments(resource: Resource, to: Identity): Assignment[] {
  const assignments: Assignment[] = []
  for (const field of ['name', 'namespace'] as const) {
    const value = to[field]
    if (value === undefined || value === resource[field]) continue
    assignments.push({ path: ['metadata', field], value })
    const repeated = ['spec', 'template', 'metadata', field]
    if (resource.groupKind === SEALED_SECRET && resource.has(repeated))
      assignments.push({ path: repeated, value })
  }
  return assignments
}

/** `home` is the namespace that the referrer will be in. */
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
