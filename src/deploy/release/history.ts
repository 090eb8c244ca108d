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
import { removeIn } from '../../yaml/value/values.ts'
import { hookOf } from '../model/hooks.ts'
import type { Revision } from '../model/record.ts'

type Revisions = readonly Revision[]

const isDeployed = ({ status }: Revision): boolean => status === 'deployed'

const sinceDeletion = (revisions: Revisions): Revisions =>
  revisions.slice(revisions.findLastIndex(({ status }) => status === 'deleted') + 1)

/** The last revision that came through, unless the release has been deleted since. */
export function lastDeployed(revisions: Revisions): Revision | undefined {
  const deployed = sinceDeletion(revisions).filter(isDeployed)
  return deployed.findLast(({ hooksOnly }) => !hooksOnly) ?? deployed.at(-1)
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

const standing = (revisions: Revisions): Revision | undefined =>
  revisions.findLast(({ status, hooksOnly }) => status !== 'rolled-back' && !hooksOnly)

/** What a rollback without a number undoes: the last revision that still stands, or the one that it brought back. */
export function revisionToUndo(revisions: Revisions): Revision | undefined {
  const current = standing(revisions)
  if (current?.restores === undefined || !isDeployed(current)) return current
  const restored = revisions.find(({ revision }) => revision === current.restores)
  return { ...(restored ?? current), revision: current.restores }
}

/**
 * Where a rollback without a number goes: to the last revision that came through with other objects than the present
 * one has, or else to what the release took over. Nothing if there is neither.
 */
export function wayBack(revisions: Revisions): Revision | 'takeover' | undefined {
  const current = standing(revisions)
  if (!current) return undefined
  const isCutShort =
    current.operation === 'rollback' && !isDeployed(current) && (current.unwritten ?? !current.ended)
  const unfinished =
    isCutShort &&
    (current.restores === 0 ? 'takeover' : revisions.find(({ revision }) => revision === current.restores))
  if (unfinished) return unfinished
  const limit = revisionToUndo(revisions)?.revision ?? Infinity
  const earlier = revisions.filter((one) => isDeployed(one) && !one.hooksOnly && one.revision < limit)
  const differing = earlier.findLast(({ content }) => content === undefined || content !== current.content)
  const tookOver = sinceDeletion(revisions).findLast(
    (one) => one.takeover && one.status !== 'rolled-back' && one.revision <= limit,
  )
  if (tookOver && tookOver.revision > (differing?.revision ?? 0)) return 'takeover'
  return differing ?? (isDeployed(current) ? undefined : earlier.at(-1))
}

export function revisionBefore(revisions: Revisions, name: string): Revision | 'takeover' {
  const found = wayBack(revisions)
  if (found) return found
  throw new UserError({
    what: `release ${name} has no earlier revision that was deployed with other objects`,
    hint: `Name one from: kq history ${name}`,
  })
}

/** The revisions whose takeovers are undone by going back to this one. */
export function revisionsAfter(revisions: Revisions, target: Revision | undefined): Revisions {
  return target ? revisions.filter(({ revision }) => revision > target.revision) : sinceDeletion(revisions)
}

/** With nobody holding the lock, a revision that is still deploying has lost its run. */
export function withoutRunner(revisions: Revisions): Revision[] {
  return revisions.map((one) =>
    one.status === 'deploying' ? { ...one, status: 'failed', reason: 'its run was cut off' } : one,
  )
}

/**
 * The last deployed revision is kept beyond the limit, since a rollback needs it. So that repeated runs do not push
 * out the way back, that takes the place of the oldest.
 */
export function trimmed(revisions: Revisions, most: number): Revision[] {
  if (most === 0) return [...revisions]
  const deployed = revisions.findLast(isDeployed)
  const back = deployed && wayBack(revisions.filter(({ revision }) => revision <= deployed.revision))
  const needed = back === 'takeover' ? revisions.findLast(({ takeover }) => takeover) : back
  const isRepeat = revisions
    .slice(-most)
    .every(({ content, hooksOnly }) => hooksOnly ?? (content && content === deployed?.content))
  const saved =
    most > 1 && isRepeat && needed && !revisions.slice(-most).includes(needed) ? needed : undefined
  const newest = revisions.slice(saved ? 1 - most : -most)
  const restored = revisions.at(-1)?.status === 'deploying' ? revisions.at(-1)?.restores : undefined
  return revisions.filter(
    (one) => one === deployed || one === saved || one.revision === restored || newest.includes(one),
  )
}

/** What tells the revisions of a release apart, for going back. */
export function contentOf(resources: readonly Resource[]): string {
  return digestOf(resources.filter((resource) => !hookOf(resource)))
}

const isTest = (resource: Resource): boolean =>
  hookOf(resource)?.events.every((event) => event === 'test') === true

/** Leaves out what a chart renders anew each time and no run writes: its tests, and what is applied once. */
export function digestOf(resources: readonly Resource[]): string {
  const parts = resources
    .filter((resource) => !isTest(resource))
    .map((resource) => (isAppliedOnce(resource) ? keyOf(resource) : fingerprint(objectOf(resource))))
  return createHash('sha256').update(parts.sort(byText).join('\n')).digest('hex')
}

/** Without their names, which charts often make at random. */
export function testsOf(resources: readonly Resource[]): string {
  const tests = resources
    .filter(isTest)
    .map((test) => fingerprint(removeIn(objectOf(test), ['metadata', 'name'])))
  return createHash('sha256').update(tests.sort(byText).join('\n')).digest('hex')
}

export function deployedRevision(revisions: Revisions, name: string): Revision {
  const revision = lastDeployed(revisions)
  if (revision) return revision
  throw new UserError({
    what: `release ${name} has no revision that is deployed`,
    hint: `See: kq history ${name}`,
  })
}
