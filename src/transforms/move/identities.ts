// Refuses the new names and namespaces that Kubernetes would refuse, or that would lock a secret away.
import { groupBy } from '../../base/collections.ts'
import { refuse, type Fault } from '../../base/errors.ts'
import { keyOf, type Identity } from '../../kube/object/identity.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { hasVariable } from '../../kube/pods/images.ts'
import { SEALED_SECRET } from '../../kube/references/secret-makers.ts'
import { dnsLabelFault, nameFault } from '../../kube/syntax/names.ts'

/** `moves` has the new identity of each object that gets one. */
export function checkMoves(all: readonly Resource[], moves: ReadonlyMap<Resource, Identity>): void {
  if (moves.size === 0) return
  const [names, seals]: [Fault[], Fault[]] = [[], []]
  moves.forEach((to, resource) => {
    const [name, seal] = [invalid(resource, to), unsealable(resource, to)]
    if (name) names.push(name)
    if (seal) seals.push(seal)
  })
  const named = all.filter((resource) => resource.isObject && (moves.get(resource) ?? resource).name)
  const groups = groupBy(named, (resource) => keyOf(moves.get(resource) ?? resource))
  refuse([
    ...names,
    ...seals,
    ...[...groups.values()].filter((group) => group.length > 1).flatMap(collisions),
  ])
}

/** Duplicates that were there before are not this edit's doing. */
function collisions([first, ...others]: [Resource, ...Resource[]]): Fault[] {
  return others
    .filter((other) => keyOf(other) !== keyOf(first))
    .map((other) => ({
      ...other.at(),
      what: `it would have the same name and namespace as ${first.where()}`,
      hint: 'Narrow the matcher, or rename one of them first.',
    }))
}

/** The same check for an edit that may change anything. The two lists go together, index by index. */
export function checkEdits(before: readonly Resource[], after: readonly (Resource | undefined)[]): void {
  const moves = new Map<Resource, Identity>()
  for (const [index, old] of before.entries()) {
    const fresh = after[index]
    if (fresh && fresh !== old && old.isObject && keyOf(fresh) !== keyOf(old)) moves.set(old, fresh)
  }
  checkMoves(
    before.filter((_, index) => after[index]),
    moves,
  )
}

function invalid(resource: Resource, { groupKind, name, namespace }: Identity): Fault | undefined {
  const judge = (
    field: string,
    old: string | undefined,
    text: string | undefined,
    fault: (text: string) => string | undefined,
  ): Fault | undefined => {
    const why = text && text !== old && !hasVariable(text) && fault(text)
    return why
      ? {
          ...resource.at(['metadata', field]),
          what: `the ${field} ${text} ${why}`,
          hint: `Choose another ${field}.`,
        }
      : undefined
  }
  return (
    judge('name', resource.name, name, (text) => nameFault(groupKind, text)) ??
    judge('namespace', resource.namespace, namespace, dnsLabelFault)
  )
}

/** The name and namespace of a SealedSecret are part of its encryption, unless its scope is wider. */
function unsealable(resource: Resource, to: Identity): Fault | undefined {
  if (resource.groupKind !== SEALED_SECRET) return undefined
  const isWide = (scope: string): boolean =>
    [[], ['spec', 'template']].some(
      (at) =>
        resource.textAt([...at, 'metadata', 'annotations', `sealedsecrets.bitnami.com/${scope}-wide`]) ===
        'true',
    )
  const leaves = resource.namespace !== undefined && to.namespace !== resource.namespace
  if (isWide('cluster') || (!leaves && (isWide('namespace') || to.name === resource.name))) return undefined
  return {
    ...resource.at(),
    what: `it was sealed for this ${leaves ? 'namespace' : 'name'}, and could not be decrypted under another`,
    hint: 'Seal it again with kubeseal, or leave it out of the edit.',
  }
}
