import { Catalog } from '../kinds/kinds.ts'
import { Resource } from '../object/resource.ts'
import { type Part, type Spot, textOfSpot } from './parts.ts'

// An object on its way through a build, with each name and namespace that it has had.

export interface Id {
  name: string
  namespace: string | undefined
}

export type BuildStep =
  | { type: 'set'; field: keyof Id; spot: Spot }
  | { type: 'affix'; prefix: string; suffix: string }
  | { type: 'patch'; part: Part }
  /** The end of a kustomization, where its `images` apply. */
  | { type: 'leave'; kustomization: Resource }

export interface Member {
  /** Its manifest or its generator. */
  source: Part
  steps: readonly BuildStep[]
}

/** Reads a field, as it is or as an edit will leave it. */
export type ReadSpot = (spot: Spot) => string | undefined

export const withStep = ({ source, steps }: Member, step: BuildStep): Member => ({
  source,
  steps: [...steps, step],
})

export function partsOf({ source, steps }: Member): Part[] {
  return [source, ...steps.flatMap((step) => (step.type === 'patch' ? step.part : []))]
}

/** The fields that set its name or its namespace. The last one counts. */
export function settersOf({ source, steps }: Member, field: keyof Id): Spot[] {
  const later = steps.flatMap((step) => (step.type === 'set' && step.field === field ? step.spot : []))
  return [source.spotOf(['metadata', field]) ?? [], later].flat()
}

/** From the id that its source has to the present one. */
export function historyOf(member: Member, read: ReadSpot = textOfSpot): [Id, ...Id[]] {
  const own = (field: keyof Id): string | undefined => {
    const spot = member.source.spotOf(['metadata', field])
    return (spot && read(spot)) || undefined
  }
  let id: Id = { name: own('name') ?? '', namespace: own('namespace') }
  const history: [Id, ...Id[]] = [id]
  for (const step of member.steps) {
    if (step.type === 'set') history.push((id = { ...id, [step.field]: read(step.spot) }))
    if (step.type === 'affix') history.push((id = { ...id, name: step.prefix + id.name + step.suffix }))
  }
  return history
}

export function presentId(member: Member, read?: ReadSpot): Id {
  const history = historyOf(member, read)
  return history.at(-1) ?? history[0]
}

/** kustomize takes every custom kind to have a namespace. */
export function isClusterWide({ source: { shape } }: Member): boolean {
  return BUILT_INS.find(shape.groupKind)?.namespaced === false
}

const BUILT_INS = new Catalog()
