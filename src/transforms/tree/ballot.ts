import { remember } from '../../base/collections.ts'
import type { Notices } from '../../base/errors.ts'
import { Catalog } from '../../kube/kinds/kinds.ts'
import { type Member, presentId, settersOf } from '../../kube/kustomize/member.ts'
import { type Spot, textOfSpot } from '../../kube/kustomize/parts.ts'
import type { Identity } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import type { Selection } from '../../kube/select/selection.ts'
import { ownPaths } from '../move/follow.ts'
import type { Move } from '../move/relocate.ts'
import { Edits, type Repository } from './edits.ts'
import type { Group } from './follow-in-tree.ts'

/** A member as the matcher sees it: under its own name, in the namespace that the build gives it. */
export function viewOf(member: Member): Resource {
  const { shape } = member.source
  const { name, namespace } = presentId(member)
  return shape.seenAs({ name: shape.groupKind === 'Namespace' ? name : shape.name, namespace })
}

interface Motion {
  spot: Spot
  value?: string
  /** The fields before it that say the same, and go with it. */
  echoes: Spot[]
  /** An object that needs it to stay as it is. */
  against?: Resource
  isMeant?: boolean
}

/** One field may name or place objects in many builds. It changes if they agree. */
export class Ballot {
  private readonly motions = new Map<Resource, Map<string, Motion>>()
  private readonly repository: Repository
  private readonly edits: Edits
  private readonly notices: Notices

  constructor(repository: Repository, edits: Edits, notices: Notices) {
    this.repository = repository
    this.edits = edits
    this.notices = notices
  }

  count(groups: readonly Group[], everything: readonly Member[], move: Move, selection: Selection): void {
    const planFor = (members: readonly Member[], notices: Notices): Map<Member, [Resource, Identity]> => {
      const views = new Map(members.map((member) => [viewOf(member), member]))
      const planned = move.plan([...views.keys()], selection, notices)
      return new Map(
        [...planned].flatMap(([view, to]) =>
          [views.get(view) ?? []].flat().map((member) => [member, [view, to]]),
        ),
      )
    }
    // Whether a Namespace moves depends on its contents, which may be in any build.
    const ofAll = planFor(everything, this.notices)
    for (const group of groups) {
      const { members, kustomization } = group
      const planned = kustomization ? planFor(members, {}) : ofAll
      move.check?.(
        new Map(
          members.flatMap((member) =>
            planned.has(member) ? [planned.get(member) as [Resource, Identity]] : [],
          ),
        ),
      )
      for (const member of members) this.vote(member, planned.get(member)?.[1], group, selection.catalog)
    }
    for (const motions of this.motions.values()) for (const motion of motions.values()) this.decide(motion)
    for (const [member, [view, to]] of ofAll) {
      if (
        view.groupKind === 'Namespace' &&
        to.name !== view.name &&
        presentId(member, this.edits.read).name === view.name &&
        this.edits.canEdit(member.source.shape)
      )
        this.notices.warn?.({
          ...view.at(),
          what: 'it keeps its name, since its contents are in another build',
          hint: `To rename it: kq rename namespace/${view.name} --to ${to.name}`,
        })
    }
  }

  private vote(
    member: Member,
    to: Identity | undefined,
    { kustomization, isRoot }: Group,
    catalog: Catalog,
  ): void {
    const view = viewOf(member)
    const isNamespace = view.groupKind === 'Namespace'
    for (const field of ['name', 'namespace'] as const) {
      if (field === 'namespace' && !to?.namespace && !catalog.scope(view.groupKind).namespaced) continue
      const setters = settersOf(member, field).slice(0, field === 'name' && !isNamespace ? 1 : undefined)
      const spot = setters.at(-1)
      if (!spot) continue
      const motions = remember(this.motions, spot.holder, () => new Map<string, Motion>())
      const motion = remember(motions, spot.path.join(), (): Motion => ({ spot, echoes: [] }))
      const value = to?.[field]
      if (value === undefined || value === view[field]) {
        if (!isNamespace && (isRoot || spot.holder === kustomization)) motion.against ??= view
        continue
      }
      motion.value = value
      motion.isMeant ||=
        kustomization === undefined ||
        this.repository.isWholeBuild(kustomization) ||
        this.edits.canEdit(member.source.shape)
      const own = ownPaths(member.source.shape, field).flatMap((path) => member.source.spotOf(path) ?? [])
      const all = [...own, ...settersOf(member, field)]
      motion.echoes.push(...all.filter((one) => view[field] !== undefined && textOfSpot(one) === view[field]))
    }
  }

  private decide({ spot, value, echoes, against, isMeant }: Motion): void {
    const { edits, notices } = this
    if (value === undefined || !isMeant) return
    const at = this.repository.builds.at(spot)
    if (against) {
      const what = `this stays as it is, since it also holds for ${against.label}${against.namespace ? ` in ${against.namespace}` : ''}, which does not match`
      return notices.warn?.({
        ...at,
        what,
        hint: 'Widen the matcher, or give the objects a kustomization of their own.',
      })
    }
    if (!edits.canEdit(spot.holder)) {
      const why = spot.holder.isEncrypted
        ? 'it is encrypted with sops'
        : 'its file is not among those to edit'
      notices.warn?.({
        ...at,
        what: `this stays as it is, since ${why}`,
        hint: spot.holder.isEncrypted ? 'Edit it with sops.' : 'Name its folder with -f as well.',
      })
    }
    for (const one of [spot, ...echoes]) if (edits.canEdit(one.holder)) edits.set(one, value)
  }
}
