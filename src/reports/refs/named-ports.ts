// Ports that are asked for by a name which no container has.
import { shown } from '../../kube/rules/checks.ts'
import type { Link } from './link.ts'
import { type Path, type Value, listIn, textIn } from '../../yaml/value/values.ts'
import { Resource } from '../../kube/object/resource.ts'
import { fieldsAt } from '../../kube/select/paths.ts'
import { CONTAINER_LISTS, containerPaths, podSites } from '../../kube/pods/pods.ts'

export type PortNames = ReadonlySet<string | undefined>

export const portNamesOf = (containers: readonly Value[]): PortNames =>
  new Set(containers.flatMap((container) => listIn(container, 'ports')).map((port) => textIn(port, 'name')))

function lacking(from: Resource, paths: Path[], known: readonly PortNames[], whose: string): Link[] {
  return paths.flatMap((path): Link[] => {
    const name = from.get(path)
    if (typeof name !== 'string' || /^\d*$/.test(name) || known.some((names) => names.has(name))) return []
    return [{ from, path, state: 'broken', why: `${whose} has a port named ${shown(name)}` }]
  })
}

/** `known` has the names of each pod that the Service selects. */
export function brokenTargetPorts(service: Resource, known: readonly PortNames[]): Link[] {
  return lacking(
    service,
    fieldsAt(service, 'spec.ports[*].targetPort'),
    known,
    'no container that it selects',
  )
}

export function brokenProbePorts(workload: Resource): Link[] {
  const containers = podSites(workload).flatMap(({ spec }) =>
    containerPaths(workload, spec, ...CONTAINER_LISTS),
  )
  return containers.flatMap((at) => {
    const probes = ['livenessProbe', 'readinessProbe', 'startupProbe']
    const paths = probes.flatMap((probe) =>
      ['httpGet', 'tcpSocket'].map((way) => [...at, probe, way, 'port']),
    )
    return lacking(workload, paths, [portNamesOf([workload.get(at) ?? null])], 'nothing in its container')
  })
}
