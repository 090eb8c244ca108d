import { gather, type Notices } from '../../base/errors.ts'
import { Catalog, currentGroupKind } from '../../kube/kinds/kinds.ts'
import type { Identity } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { allRules, referenceFinder } from '../../kube/references/all-references.ts'
import { ObjectIndex } from '../../kube/references/object-index.ts'
import type { ReferenceRule } from '../../kube/references/reference-table.ts'
import type { EditOptions, Selection } from '../../kube/select/selection.ts'
import type { Assignment } from '../../yaml/edit/document.ts'
import { type Transform, whole } from '../transform.ts'
import { followed, ownPaths, targetOf, whereabouts, type Whereabouts } from './follow.ts'
import { checkMoves } from './identities.ts'
import { tellOfOldNames } from './old-names.ts'

// Gives objects new names or namespaces, and has the references to them follow.

export interface Relocation extends Notices {
  catalog: Catalog
  /** False leaves references as they are. A list adds rules to the built-in ones. */
  references?: false | readonly ReferenceRule[] | undefined
}

/** What `rename` and `set-namespace` are asked to do, whether to a stream or to each build of a tree. */
export interface Move {
  options: EditOptions
  /** The new identity of each object that gets one. */
  plan: (all: readonly Resource[], selection: Selection, notices: Notices) => Map<Resource, Identity>
  /** Refuses a plan that is not what the user can have meant. */
  check?: (moves: ReadonlyMap<Resource, Identity>) => void
  references?: (all: readonly Resource[], catalog: Catalog) => Relocation['references']
}

export function moving({ options, plan, check, references }: Move): Transform {
  return whole(options, (all, selection) => {
    const { catalog } = selection
    const moves = plan(all, selection, options)
    check?.(moves)
    const relocation = { ...options, catalog, references: references?.(all, catalog) }
    const results = relocate(all, moves, relocation)
    tellOfOldNames(results, [...moves], relocation)
    return results
  })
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
  let index: ObjectIndex<Whereabouts> | undefined
  const find =
    references && referenceFinder(objects, catalog, rulesAtStake([...allRules(), ...references], places))
  return gather(all, (resource) => {
    const to = moves.get(resource)
    const found = (find ? find(resource) : []).flatMap((reference) => {
      const target = targetOf(reference, (index ??= new ObjectIndex(places)))
      return target ? [[reference, target] as const] : []
    })
    return resource.withAll([
      ...(to ? ownAssignments(resource, to) : []),
      ...followed(resource, (to ?? resource).namespace, found, relocation),
    ])
  })
}

/** Where all end up in one namespace, a field that holds only a name stays right unless its target is renamed. */
function rulesAtStake(rules: ReferenceRule[], places: readonly Whereabouts[]): ReferenceRule[] {
  if (new Set(places.flatMap(({ to }) => to.namespace ?? [])).size > 1) return rules
  const renamed = new Set(
    places.filter(({ name, to }) => name !== to.name).map(({ groupKind }) => currentGroupKind(groupKind)),
  )
  return rules.filter(
    ({ namespace, slashed, typed, to = '' }) =>
      namespace !== undefined || slashed || (typed ? renamed.size > 0 : renamed.has(currentGroupKind(to))),
  )
}

function ownAssignments(resource: Resource, to: Identity): Assignment[] {
  return (['name', 'namespace'] as const).flatMap((field) => {
    const value = to[field]
    return value === undefined || value === resource[field]
      ? []
      : ownPaths(resource, field).map((path) => ({ path, value }))
  })
}
