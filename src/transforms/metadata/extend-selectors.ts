import { groupBy } from '../../base/collections.ts'
import type { Notices } from '../../base/errors.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { podSites } from '../../kube/pods/pods.ts'
import { podSelectors } from '../../kube/references/pod-selectors.ts'
import { selectorOf, selects, type Selector } from '../../kube/syntax/selector.ts'
import { mapIn, textIn } from '../../yaml/value/values.ts'
import { withChanges, type Changes } from './string-map.ts'

/** Gives the edit that adds `labels` to each selector whose pods in the stream are all about to get them. */
export function extendSelectors(
  all: readonly Resource[],
  isLabelled: (resource: Resource) => boolean,
  labels: Changes,
  { warn }: Notices,
): (resource: Resource) => Resource {
  const added = Object.fromEntries(Object.entries(labels).filter(([, value]) => value !== null))
  const pods = all.flatMap((owner) =>
    podSites(owner).flatMap(({ metadata }) =>
      metadata ? { owner, labels: mapIn(owner.get([...metadata, 'labels'])) } : [],
    ),
  )
  const byLabel = groupBy(
    pods.flatMap((pod) =>
      Object.keys(pod.labels).map((key) => ({ pod, pair: `${key}=${textIn(pod.labels, key)}` })),
    ),
    ({ pair }) => pair,
  )
  /** A few pods among which all that the selector picks are, so that a large stream stays quick. */
  const candidates = (selector: Selector): typeof pods =>
    selector
      .filter(({ operator, values }) => operator === 'In' && values.length === 1)
      .map(({ key, values }) => byLabel.get(`${key}=${values[0]}`) ?? [])
      .sort((a, b) => a.length - b.length)[0]
      ?.map(({ pod }) => pod) ?? pods

  return (resource) =>
    podSelectors(resource).reduce((result, { path, plain }) => {
      const selector = selectorOf(resource.get(path))
      // An empty selector means all pods, or none, and would change its meaning.
      if (selector.length === 0) return result
      const picked = candidates(selector).filter(({ owner, labels: has }) => {
        const together = !owner.namespace || !resource.namespace || owner.namespace === resource.namespace
        return together && selects(selector, has)
      })
      const left = picked.filter(({ owner }) => !isLabelled(owner))
      if (left.length === picked.length) return result
      if (!left[0]) return withChanges(result, [plain ? path : [...path, 'matchLabels']], added)
      warn?.({
        ...resource.at(path),
        what: `its selector was not extended, since it also picks the pods of ${left[0].owner.label}`,
        hint: 'Label that workload too.',
      })
      return result
    }, resource)
}
