// The order of the writes: batches whose objects can go at the same time.
import { groupBy } from '../../base/collections.ts'
import { refuse, UserError } from '../../base/errors.ts'
import { installPlace } from '../../kube/kinds/install-order.ts'
import { DEPENDS_ON } from '../../kube/object/annotations.ts'
import { CRD } from '../../kube/object/identity.ts'
import type { Manifest, Needs, Order } from '../model/plan.ts'
import { needsOf } from './dependencies.ts'

const ANNOTATION = ['metadata', 'annotations', DEPENDS_ON]

export function isFoundation({ groupKind }: Pick<Manifest, 'groupKind'>): boolean {
  return groupKind === 'Namespace' || groupKind === CRD
}

/** Orders the ordinary objects. Throws a `UserError` if their dependencies allow no order. */
export function orderOf<T extends Manifest>(all: readonly T[]): Order<T> {
  const needs = needsOf(all)
  const needed = (manifest: T): Needs<T> => needs.get(manifest) ?? { ready: [], home: [], uses: [] }
  const goesFirst = (manifest: T): boolean => isFoundation(manifest) && needed(manifest).ready.length === 0
  const others = [...needs.keys()].filter((manifest) => !goesFirst(manifest))
  refuse(
    others.flatMap((manifest) =>
      [...needed(manifest).ready, ...needed(manifest).home]
        .filter((other) => other.wave > manifest.wave && !goesFirst(other))
        .map((other) => ({
          ...manifest.resource.at(ANNOTATION),
          what: `it is in sync wave ${manifest.wave}, but depends on ${other.resource.label} in wave ${other.wave}, which is a cycle`,
          hint: 'Change the wave or the dependency.',
        })),
    ),
  )
  const waves = [...groupBy(others, (manifest) => manifest.wave)].sort(([a], [b]) => a - b)
  return {
    foundations: [...needs.keys()].filter(goesFirst),
    waves: waves.map(([, members]) => batchesOf(members, needed)),
    needs,
  }
}

/**
 * Takes the lowest tier of what is free to go, again and again. What has to wait for something to become
 * ready goes only when nothing else can, so that it holds up nothing that this something may need.
 */
function batchesOf<T extends Manifest>(members: T[], needed: (manifest: T) => Needs<T>): T[][] {
  const left = new Set(members)
  const anyLeft = (others: T[]): boolean => others.some((other) => left.has(other))
  const tier = (manifest: T): number => installPlace(manifest.groupKind).tier
  const batches: T[][] = []
  while (left.size > 0) {
    const allowed = [...left].filter(
      (manifest) => !anyLeft(needed(manifest).ready) && !anyLeft(needed(manifest).home),
    )
    if (allowed.length === 0) throw cycleIn(left, needed)
    const supplied = allowed.filter((manifest) => !anyLeft(needed(manifest).uses))
    const prompt = supplied.filter((manifest) => needed(manifest).ready.length === 0)
    const choice = prompt.length > 0 ? prompt : supplied.length > 0 ? supplied : allowed
    const lowest = choice.reduce((least, manifest) => Math.min(least, tier(manifest)), Infinity)
    const batch = choice.filter((manifest) => tier(manifest) === lowest)
    for (const manifest of batch) left.delete(manifest)
    batches.push(batch.sort((a, b) => installPlace(a.groupKind).rank - installPlace(b.groupKind).rank))
  }
  return batches
}

/** Everything that is left needs something else that is left, so any walk comes round. */
function cycleIn<T extends Manifest>(left: Set<T>, needed: (manifest: T) => Needs<T>): UserError {
  const walk = new Set<T>()
  let [at] = left
  while (at && !walk.has(at)) {
    walk.add(at)
    at = [...needed(at).ready, ...needed(at).home].find((other) => left.has(other))
  }
  const cycle = [...walk].slice([...walk].findIndex((manifest) => manifest === at))
  return new UserError({
    ...at?.resource.at(ANNOTATION),
    what: `its dependencies form a cycle: ${[...cycle, ...cycle.slice(0, 1)].map(({ resource }) => resource.label).join(' -> ')}`,
    hint: `Take one of them out of ${DEPENDS_ON}.`,
  })
}
