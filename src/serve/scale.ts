// The scale subresource: an object's replica count as an object of its own.
import { replicasPath } from '../kube/kinds/kinds.ts'
import type { Api } from '../kube/schema/api.ts'
import { getIn, mapIn, numberIn, setIn, textIn, type Path, type ValueMap } from '../yaml/value/values.ts'
import { showSelector } from './cells.ts'

const countPath = ({ kind, apiVersion }: Api): Path => replicasPath(kind, apiVersion) ?? []

export function scaleOf(api: Api, object: ValueMap): ValueMap {
  const defined = (key: string): Path | undefined =>
    textIn(api.definition, 'subresources', 'scale', key)?.split('.').filter(Boolean)
  const selectorPath = defined('labelSelectorPath')
  const selector = selectorPath
    ? textIn(object, ...selectorPath)
    : showSelector(getIn(object, ['spec', 'selector']), '')
  const replicas = numberIn(object, ...countPath(api))
  const kept = ['name', 'namespace', 'uid', 'resourceVersion', 'creationTimestamp']
  return {
    kind: 'Scale',
    apiVersion: 'autoscaling/v1',
    metadata: Object.fromEntries(
      Object.entries(mapIn(object, 'metadata')).filter(([key]) => kept.includes(key)),
    ),
    spec: replicas ? { replicas } : {},
    status: {
      replicas: numberIn(object, ...(defined('statusReplicasPath') ?? ['status', 'replicas'])) ?? 0,
      ...(selector && { selector }),
    },
  }
}

export function withScale(api: Api, object: ValueMap, scale: ValueMap): ValueMap {
  return mapIn(setIn(object, countPath(api), numberIn(scale, 'spec', 'replicas') ?? 0))
}
