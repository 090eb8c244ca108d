import { remember } from '../../base/collections.ts'
import type { Notices } from '../../base/errors.ts'
import { Catalog } from '../../kube/kinds/kinds.ts'
import { historyOf, type Member, partsOf, presentId } from '../../kube/kustomize/member.ts'
import { type Part, type Spot, textOfSpot } from '../../kube/kustomize/parts.ts'
import { splitGroupKind } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { allRules, referenceFinder } from '../../kube/references/all-references.ts'
import { ObjectIndex } from '../../kube/references/object-index.ts'
import type { ReferenceRule } from '../../kube/references/reference-table.ts'
import type { Reference } from '../../kube/references/references.ts'
import { isAlwaysThere } from '../../kube/references/supplied.ts'
import { followed, targetOf, whereabouts, type Whereabouts } from '../move/follow.ts'
import { Edits } from './edits.ts'

// Has references follow in a tree. Each is settled in the innermost build that has its target.

/** A build, or else the objects that no kustomization lists. */
export interface Group {
  kustomization?: Resource
  members: readonly Member[]
  isRoot: boolean
}

interface Following {
  /** A base comes before its overlays. */
  groups: readonly Group[]
  /** The members of all the roots. */
  everything: readonly Member[]
  edits: Edits
  catalog: Catalog
  references: readonly ReferenceRule[]
  notices: Notices
}

export function followInTree({ groups, everything, edits, catalog, references, notices }: Following): void {
  // kustomize lets a reference use any name and namespace that its target has had.
  const indexOf = (members: readonly Member[]): ObjectIndex<Whereabouts> =>
    new ObjectIndex(
      members
        .flatMap((member) => {
          const { shape } = member.source
          const [old, fresh] = [historyOf(member), historyOf(member, edits.read)]
          return old.flatMap(({ name }, i) =>
            old.map(({ namespace }, j) => {
              const to = {
                groupKind: shape.groupKind,
                name: fresh[i]?.name ?? name,
                namespace: fresh[j]?.namespace,
              }
              return {
                age: old.length * 2 - i - j,
                places: whereabouts(shape.seenAs({ name, namespace }), to, catalog),
              }
            }),
          )
        })
        .sort((a, b) => b.age - a.age)
        .flatMap(({ places }) => places),
    )
  const ofAll = indexOf(everything)
  const find = referenceFinder(
    everything.map(({ source }) => source.shape),
    catalog,
    [...allRules(), ...references],
  )
  /** By part and kustomization, the references that are still without a target when the part leaves that. */
  const open = new Map<Part, Map<Resource | undefined, Set<string>>>()
  /** What a build needs to stay as it is, and whether it has the target. */
  const kept: { spot: Spot; isFound: boolean; elsewhere?: Whereabouts | undefined }[] = []

  for (const { kustomization, members, isRoot } of groups) {
    const index = kustomization ? indexOf(members) : ofAll
    for (const member of members) {
      const [{ namespace }, home] = [presentId(member), presentId(member, edits.read).namespace]
      const inner = member.steps
        .flatMap((step) =>
          step.type === 'leave' && step.kustomization.kind !== 'Component' ? step.kustomization : [],
        )
        .at(-2)
      for (const part of partsOf(member)) {
        const byBuild = remember(open, part, () => new Map<Resource | undefined, Set<string>>())
        const [pending, unsettled] = [inner && byBuild.get(inner), new Set<string>()]
        byBuild.set(kustomization, unsettled)
        if (pending?.size === 0) continue
        const view = part.shape.seenAs({ name: member.source.shape.name, namespace })
        const found: [Reference, Whereabouts][] = []
        for (const reference of find(view)) {
          const spots = [reference.path, reference.namespacePath].flatMap(
            (path) => (path && part.spotOf(path)) ?? [],
          )
          const key = String(reference.path)
          if (spots.length === 0 || pending?.has(key) === false) continue
          const target = targetOf(reference, index)
          if (target) found.push([reference, target])
          else unsettled.add(key)
          const elsewhere =
            !target && isRoot && !isAlwaysThere(reference.target) ? ofAll.find(reference.target) : undefined
          const stays = target
            ? followed(view, home, [[reference, target]], {}).length === 0 && !reference.text
            : isRoot
          if (stays) kept.push(...spots.map((spot) => ({ spot, isFound: target !== undefined, elsewhere })))
        }
        for (const { path, value } of followed(view, home, found, notices)) {
          const spot = part.spotOf(path)
          if (spot) edits.set(spot, value)
        }
      }
    }
  }

  for (const { spot, isFound, elsewhere } of kept) {
    const [old, fresh] = [textOfSpot(spot), edits.read(spot)]
    const at = spot.holder.at(spot.path)
    const movesHome =
      spot.path.at(-1) === 'namespace' ||
      elsewhere?.groupKind === 'Namespace' ||
      old?.startsWith('system:serviceaccount')
    if (old !== fresh && (isFound || !movesHome)) edits.refuseShared(spot)
    else if (old !== fresh)
      notices.warn?.({
        ...at,
        what: `this now says ${fresh} in every build, also in those that lack what it refers to`,
        hint: 'Check that it has moved for them too.',
      })
    else if (elsewhere && old !== undefined && edits.canEdit(spot.holder)) {
      const field =
        spot.path.at(-1) === 'namespace' && elsewhere.groupKind !== 'Namespace' ? 'namespace' : 'name'
      if (elsewhere[field] !== undefined && elsewhere.to[field] !== elsewhere[field])
        notices.warn?.({
          ...at,
          what: `this still says ${old}, since ${splitGroupKind(elsewhere.groupKind).kind}/${elsewhere.name} is in another build`,
          hint: 'If both go to one cluster, change it with kq set.',
        })
    }
  }
}
