import { parseCount } from '../../base/count.ts'
import { gather } from '../../base/errors.ts'
import { replicasPath } from '../../kube/kinds/kinds.ts'
import { autoscaledBy, AUTOSCALERS } from '../../kube/references/autoscalers.ts'
import { ObjectIndex } from '../../kube/references/object-index.ts'
import { whole, type Transform } from '../transform.ts'
import { type FieldOptions, settleAliases } from './aliases.ts'

/** Sets the replica count of the kinds that have one. A custom kind says where in its CRD. */
export function scale(replicas: number, options: FieldOptions = {}): Transform {
  const { warn } = options
  parseCount(String(replicas), 'replicas')
  return whole(options, (all, { catalog, matcher, wants }) => {
    const scalers = all.filter(({ groupKind }) => AUTOSCALERS.includes(groupKind))
    const owners = new ObjectIndex(
      scalers.flatMap((owner) => autoscaledBy(owner.get() ?? null).map((target) => ({ ...target, owner }))),
    )
    let explained = false
    const edited = gather(all, (resource) => {
      if (!wants(resource)) return resource
      const kind = catalog.find(resource.groupKind)
      const path = kind && replicasPath(kind, resource.apiVersion)
      const isUnknown = !kind && resource.has(['spec', 'replicas'])
      const owner = path && owners.find(resource)?.owner
      explained ||= isUnknown || path !== undefined
      if (isUnknown) {
        const hint = 'Pass its CRD with --crds, or use: kq set spec.replicas=N'
        warn?.({
          ...resource.at(),
          what: 'it was not scaled, since its CRD is not at hand',
          hint,
        })
      } else if (owner) {
        warn?.({
          ...resource.at(path),
          what: `${owner.label} owns its replica count`,
          hint: "Change the autoscaler's bounds instead.",
        })
      }
      return path ? settleAliases(resource, resource.with(path, replicas), options) : resource
    })
    if (!explained && matcher.explicit && all.some(wants)) {
      warn?.({
        what: 'none of the objects that match has a replica count',
        hint: 'Deployments, StatefulSets and ReplicaSets have one.',
      })
    }
    return edited
  })
}
