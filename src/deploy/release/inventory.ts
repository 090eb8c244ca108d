// How a run changes the inventory. It is pure, and errs towards keeping an entry, since a lost one is an orphan.
import { RELEASE } from '../../kube/object/annotations.ts'
import { identityOf, keyOf } from '../../kube/object/identity.ts'
import { annotationOf, metadataOf } from '../../kube/object/metadata.ts'
import type { ValueMap } from '../../yaml/value/values.ts'
import type { Plan, Step } from '../model/plan.ts'
import type { InventoryEntry } from '../model/record.ts'
import type { Desired } from '../model/request.ts'
import { releaseOf } from '../plan/ownership.ts'

/** What the writes of a plan have done, so far or in all. */
export interface Progress {
  plan: Plan
  /** Each object as the server last showed it. */
  applied: ReadonlyMap<Step, ValueMap>
  /** Steps that were planned for no object or another one, as they met the one that was there. */
  met: ReadonlyMap<Step, Step>
  /** The keys of what has been deleted, or has turned out to be another's. */
  released: ReadonlySet<string>
  isComplete: boolean
  release: Desired['release']
}

/** The inventory of another tool, which a release takes over. */
export interface InheritedInventory {
  entries: InventoryEntry[]
  /** Deletes it, once the release's own record has its entries. */
  retire: () => Promise<void>
}

const byKey = (entries: readonly InventoryEntry[]): Map<string, InventoryEntry> =>
  new Map(entries.map((entry) => [keyOf(entry), entry]))

export function membersOf({ steps }: Plan): Step[] {
  return steps.filter(({ hook, incidental }) => !hook && !incidental)
}

/** The union of old and new, which is recorded before the first write. */
export function intended(inventory: readonly InventoryEntry[], plan: Plan): InventoryEntry[] {
  const entries = byKey(inventory)
  // What has no mark is known by its uid alone.
  const leaving = [...plan.prune.batches.flat(), ...plan.prune.spared.map(({ candidate }) => candidate)]
  for (const { entry, live } of leaving)
    if (entry?.unmarked && !entry.uid) entries.set(keyOf(entry), { ...entry, uid: metadataOf(live, 'uid') })
  for (const step of membersOf(plan)) {
    const isUnmarked = entries.get(keyOf(step))?.unmarked && typeof step.live === 'object'
    const known = isUnmarked && { uid: metadataOf(step.live, 'uid'), unmarked: true as const }
    entries.set(keyOf(step), { ...identityOf(step), ...known })
  }
  return [...entries.values()]
}

export function settled(
  inventory: readonly InventoryEntry[],
  { plan, applied, released, isComplete, release }: Progress,
): InventoryEntry[] {
  const entries = byKey(inventory)
  for (const step of membersOf(plan)) {
    const object = applied.get(step)
    if (!object) continue
    const unmarked = entries.get(keyOf(step))?.unmarked && releaseOf(object)?.tool !== 'kq'
    entries.set(keyOf(step), {
      ...identityOf(step),
      ...(metadataOf(object, 'uid') && { uid: metadataOf(object, 'uid') }),
      ...(unmarked && { unmarked }),
    })
  }
  for (const [step, object] of applied)
    if (step.handsBackTo && annotationOf(object, RELEASE) !== release?.id) entries.delete(keyOf(step))
  for (const key of released) entries.delete(key)
  if (!isComplete) return [...entries.values()]
  for (const candidate of plan.prune.gone) entries.delete(keyOf(candidate))
  for (const { candidate, letGo } of plan.prune.spared) {
    const entry = entries.get(keyOf(candidate))
    if (entry && !letGo) entries.set(keyOf(entry), { ...entry, left: true })
    else entries.delete(keyOf(candidate))
  }
  return [...entries.values()]
}
