// What the revisions of a release say about the next run. All of it is pure.
import { createHash } from 'node:crypto'
import { byText } from '../../base/collections.ts'
import { UserError } from '../../base/errors.ts'
import { listed } from '../../base/words.ts'
import { isAppliedOnce } from '../../kube/object/config-data.ts'
import { keyOf } from '../../kube/object/identity.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { objectOf } from '../../kube/stream/write.ts'
import { fingerprint } from '../../yaml/value/json.ts'
import { hookOf } from '../model/hooks.ts'
import type { Revision } from '../model/record.ts'

type Revisions = readonly Revision[]

const isDeployed = ({ status }: Revision): boolean => status === 'deployed'

const sinceDeletion = (revisions: Revisions): Revisions =>
  revisions.slice(revisions.findLastIndex(({ status }) => status === 'deleted') + 1)

/** The last revision that came through, unless the release has been deleted since. */
export function lastDeployed(revisions: Revisions): Revision | undefined {
  return sinceDeletion(revisions).findLast(isDeployed)
}

/** An install that failed is still an install the next time. Without a history, the live objects have to tell. */
export function nextOperation(revisions: Revisions): 'install' | 'upgrade' | undefined {
  if (revisions.length === 0) return undefined
  const isUpgrade = (one: Revision): boolean => isDeployed(one) || one.operation === 'upgrade'
  return sinceDeletion(revisions).some(isUpgrade) ? 'upgrade' : 'install'
}

export function revisionNumbered(revisions: Revisions, number: number, name: string): Revision {
  const found = revisions.find(({ revision }) => revision === number)
  if (found?.operation === 'delete') {
    const what = `revision ${number} of release ${name} is a deletion, and has no manifests`
    throw new UserError({ what, hint: `See: kq history ${name}` })
  }
  return found ?? noSuchRevision(revisions, number, name)
}

export function noSuchRevision(revisions: Revisions, number: number, name: string): never {
  const kept = listed(revisions.slice(-20).map(({ revision }) => String(revision)))
  throw new UserError({ what: `release ${name} has no revision ${number}`, hint: `It has kept ${kept}.` })
}

/** What a rollback without a number undoes: the last revision that still stands, or the one that it brought back. */
export function revisionToUndo(revisions: Revisions): Revision | undefined {
  const current = revisions.findLast(({ status }) => status !== 'rolled-back')
  if (!current?.restores || !isDeployed(current)) return current
  const restored = revisions.find(({ revision }) => revision === current.restores)
  return { ...(restored ?? current), revision: current.restores }
}

/** Back from a failure or a deletion to what last worked, and from what works to what worked before it. */
export function revisionBefore(revisions: Revisions, name: string): Revision {
  const limit = revisionToUndo(revisions)?.revision ?? Infinity
  const found = revisions.findLast((one) => isDeployed(one) && one.revision < limit)
  if (found) return found
  throw new UserError({
    what: `release ${name} has no earlier revision that was deployed`,
    hint: `Name one from: kq history ${name}`,
  })
}

/** With nobody holding the lock, a revision that is still deploying has lost its run. */
export function withoutRunner(revisions: Revisions): Revision[] {
  return revisions.map((one) =>
    one.status === 'deploying' ? { ...one, status: 'failed', reason: 'its run was cut off' } : one,
  )
}

/** The last deployed revision is kept beyond the limit, since a rollback needs it. */
export function trimmed(revisions: Revisions, most: number): Revision[] {
  const needed = revisions.findLast(isDeployed)
  return revisions.filter((one, at) => most === 0 || one === needed || at >= revisions.length - most)
}

/** Leaves out what a chart renders anew each time and no run writes: its tests, and what is applied once. */
export function digestOf(resources: readonly Resource[]): string {
  const parts = resources
    .filter((resource) => !hookOf(resource)?.events.every((event) => event === 'test'))
    .map((resource) => (isAppliedOnce(resource) ? keyOf(resource) : fingerprint(objectOf(resource))))
  return createHash('sha256').update(parts.sort(byText).join('\n')).digest('hex')
}
