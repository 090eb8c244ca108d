// What each object of a deploy needs of the others.
import { groupBy } from '../../base/collections.ts'
import { type Fault, refuse } from '../../base/errors.ts'
import { installPlace } from '../../kube/kinds/install-order.ts'
import { Catalog } from '../../kube/kinds/kinds.ts'
import { DEPENDS_ON } from '../../kube/object/annotations.ts'
import { API_SERVICE, CRD, joinGroupKind, WEBHOOKS } from '../../kube/object/identity.ts'
import { podSites } from '../../kube/pods/pods.ts'
import { secretSources } from '../../kube/references/external-secrets.ts'
import { ObjectIndex } from '../../kube/references/object-index.ts'
import { referencesOf } from '../../kube/references/references.ts'
import { selectorOf, selects } from '../../kube/syntax/selector.ts'
import { getIn, textIn } from '../../yaml/value/values.ts'
import type { Manifest, Needs } from '../model/plan.ts'

/** The needs of the ordinary objects. Hooks have their own order, so a dependency on one asks for nothing. */
export function needsOf<T extends Manifest>(all: readonly T[]): Map<T, Needs<T>> {
  const ordinary = all.filter((manifest) => !manifest.hook && !manifest.skipped)
  const index = new ObjectIndex(ordinary)
  const hooks = new ObjectIndex(all.filter((manifest) => manifest.hook ?? manifest.skipped))
  const catalog = new Catalog()
  const definitions = groupBy(
    ordinary.filter((manifest) => manifest.groupKind === CRD),
    ({ body }) =>
      joinGroupKind(textIn(body, 'spec', 'group') ?? '', textIn(body, 'spec', 'names', 'kind') ?? ''),
  )
  const sourcesOf = secretSources(ordinary)
  const faults: Fault[] = []

  const needs = ordinary.map((manifest): [T, Needs<T>] => {
    const { resource, groupKind, namespace } = manifest
    const own: Needs<T> = { ready: [], home: [...(definitions.get(groupKind) ?? [])], uses: [] }
    const home = namespace && index.find({ groupKind: 'Namespace', namespace: undefined, name: namespace })
    if (home && home !== manifest) own.home.push(home)
    const references = referencesOf(resource, catalog).filter(({ grant }) => !grant)
    // Sync waves are the author's word, and count for more.
    own.ready.push(...sourcesOf(manifest, references).filter(({ wave }) => wave <= manifest.wave))
    for (const { target, path, text } of references) {
      const explicit = path.at(-1) === DEPENDS_ON
      const found = index.find({ ...target, namespace: target.namespace ?? namespace })
      if (found && explicit) own.ready.push(found)
      else if (found && installPlace(found.groupKind).tier < installPlace(groupKind).tier)
        own.uses.push(found)
      else if (explicit && !hooks.find(target)) {
        const hint = 'Add that object to the stream, or take it out of the annotation.'
        faults.push({
          ...resource.at(path),
          what: `it depends on ${text}, which is not in the stream`,
          hint,
        })
      }
    }
    if (groupKind === API_SERVICE || WEBHOOKS.includes(groupKind)) {
      own.uses.push(...own.uses.flatMap((service) => servers(service, ordinary)))
    }
    return [manifest, own]
  })
  refuse(faults)
  return new Map(needs)
}

function servers<T extends Manifest>(service: T, all: readonly T[]): T[] {
  const selector =
    service.groupKind === 'Service' ? selectorOf(getIn(service.body, ['spec', 'selector'])) : []
  if (selector.length === 0) return []
  return all.filter(
    ({ resource, body, namespace, groupKind }) =>
      namespace === service.namespace &&
      !groupKind.endsWith('.batch') &&
      podSites(resource).some(
        ({ metadata }) => metadata && selects(selector, getIn(body, [...metadata, 'labels'])),
      ),
  )
}
