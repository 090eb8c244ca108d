// Helm's hook annotations.
import { byText } from '../../base/collections.ts'
import { helmRank } from '../../kube/kinds/install-order.ts'
import { HOOK } from '../../kube/object/annotations.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { listMetadata } from '../../kube/stream/lists.ts'

export interface Hook {
  events: string[]
  weight: number
  deletePolicies: string[]
  /** The List that is the hook, if the object is only an item of it. */
  list?: { kind: string; name: string }
}

export const HOOK_EVENTS = ['install', 'upgrade', 'rollback', 'delete']
  .flatMap((operation) => [`pre-${operation}`, `post-${operation}`])
  .concat('test')

/** Helm 2's names. */
const RENAMED: Record<string, string> = { 'test-success': 'test', 'test-failure': 'test' }

const words = (text = ''): string[] =>
  text
    .toLowerCase()
    .split(/\s*,\s*|^\s+|\s+$/)
    .filter(Boolean)

export function hookOf(resource: Resource): Hook | undefined {
  // Helm reads the annotations of a document, so a List that has them is a hook as a whole.
  const annotation = (key: string): string | undefined =>
    resource.annotation(key) ?? listMetadata(resource, ['annotations', key])
  const events = words(annotation(HOOK)).map(
    (word) => (Object.hasOwn(RENAMED, word) && RENAMED[word]) || word,
  )
  if (events.length === 0) return undefined
  const weight = annotation(`${HOOK}-weight`) ?? ''
  const policies = words(annotation(`${HOOK}-delete-policy`))
  return {
    events,
    weight: /^[-+]?\d+$/.test(weight) ? Number(weight) : 0,
    deletePolicies: policies.length > 0 ? policies : ['before-hook-creation'],
    ...(resource.annotation(HOOK) === undefined && {
      list: { kind: 'List', name: listMetadata(resource, ['name']) ?? '' },
    }),
  }
}

/** The hooks of one event, in the order that they run. */
export function hooksFor<T extends { hook: Hook | undefined; name: string; kind: string }>(
  all: readonly T[],
  event: string,
): T[] {
  return all
    .filter(({ hook }) => hook?.events.includes(event))
    .sort((a, b) => {
      const [one, other] = [a.hook?.list ?? a, b.hook?.list ?? b]
      return (
        (a.hook?.weight ?? 0) - (b.hook?.weight ?? 0) ||
        byText(one.name, other.name) ||
        helmRank(one.kind) - helmRank(other.kind) ||
        byText(one.kind, other.kind)
      )
    })
}

/** A hook of such a kind is done when it has ended, and cannot be run again without being replaced. */
export function runsToEnd(groupKind: string): boolean {
  return groupKind === 'Job.batch' || groupKind === 'Pod'
}
