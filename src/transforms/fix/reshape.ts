import { selectorOf } from '../../kube/syntax/selector.ts'
import { Migration, Undecided } from './migration.ts'
import { isMap } from '../../yaml/value/values.ts'

// What has changed between each removed API version and today's: shapes, and defaults that would shift in silence.

const UNLIMITED = 2 ** 31 - 1
const TEMPLATE_LABELS = ['spec', 'template', 'metadata', 'labels']

function workload(object: Migration, apiVersion: string, kind: string): void {
  if (apiVersion === 'apps/v1beta2') return
  const labels = object.get(TEMPLATE_LABELS)
  if (!object.isPatch && !labels && !object.get(['spec', 'selector']))
    throw new Undecided('it has no selector, and no labels in its template to make one of')
  object.fill(['spec', 'selector'], labels && { matchLabels: labels })
  object.fill(['metadata', 'labels'], labels)
  object.remove(['spec', 'rollbackTo'])
  object.remove(['spec', 'templateGeneration'])
  if (kind === 'DaemonSet' || kind === 'StatefulSet')
    object.fill(['spec', 'updateStrategy', 'type'], 'OnDelete')
  if (kind !== 'Deployment') return
  const isOldest = apiVersion.startsWith('extensions/')
  object.fill(['spec', 'revisionHistoryLimit'], isOldest ? UNLIMITED : 2)
  if (!isOldest) return
  object.fill(['spec', 'progressDeadlineSeconds'], UNLIMITED)
  if (object.get(['spec', 'strategy', 'type']) === 'Recreate') return
  for (const key of ['maxSurge', 'maxUnavailable']) object.fill(['spec', 'strategy', 'rollingUpdate', key], 1)
}

function ingress(object: Migration): void {
  object.rename(['spec', 'backend'], 'defaultBackend')
  for (const backend of [
    ...object.all('spec.defaultBackend'),
    ...object.all('spec.rules[*].http.paths[*].backend'),
  ]) {
    object.move(backend, 'serviceName', ['service', 'name'])
    const port = object.resource.textAt([...backend, 'servicePort'])
    const isNumber = /^\d+$/.test(port ?? '')
    object.move(
      backend,
      'servicePort',
      ['service', 'port', isNumber ? 'number' : 'name'],
      isNumber ? Number(port) : port,
    )
  }
  // A patch replaces the whole list, so it needs this too.
  for (const path of object.all('spec.rules[*].http.paths[*]'))
    if (!object.get([...path, 'pathType']))
      object.set([...path, 'pathType'], 'ImplementationSpecific', 'added')
}

/** The old fields of a metric, with the type of target that each stands for, and its new key. Of two, the first counts. */
const TARGETS = [
  ['targetAverageUtilization', 'Utilization', 'averageUtilization'],
  ['averageValue', 'AverageValue', 'averageValue'],
  ['targetValue', 'Value', 'value'],
  ['targetAverageValue', 'AverageValue', 'averageValue'],
] as const

function autoscaler(object: Migration, apiVersion: string): void {
  if (apiVersion !== 'autoscaling/v2beta1') return
  if (object.resource.annotation('autoscaling.alpha.kubernetes.io/behavior'))
    throw new Undecided('its behavior is in an annotation, and has to move to spec.behavior')
  for (const source of object.all('spec.metrics[*].*').filter((path) => isMap(object.get(path)))) {
    if (source.at(-1) === 'object') object.rename([...source, 'target'], 'describedObject')
    object.move(source, 'metricName', ['metric', 'name'])
    for (const key of ['selector', 'metricSelector']) object.move(source, key, ['metric', 'selector'])
    const given = TARGETS.filter(([key]) => object.get([...source, key]) !== undefined)
    if (given[0]) object.set([...source, 'target', 'type'], given[0][1], 'added')
    for (const [key, , fresh] of given) object.move(source, key, ['target', fresh])
  }
}

/** An empty selector picked no pod, and now picks every one. */
function budget(object: Migration): void {
  const selector = object.get(['spec', 'selector'])
  if (!isMap(selector) || object.isPatch || selectorOf(selector).length > 0) return
  const never = { key: 'pdb.kubernetes.io/deprecated-v1beta1-empty-selector-match', operator: 'Exists' }
  object.set(['spec', 'selector'], { matchExpressions: [never] }, 'kept its pods out of the empty')
}

function webhooks(object: Migration): void {
  const hooks = object.all('webhooks[*]')
  if (new Set(hooks.map((hook) => object.get([...hook, 'name']))).size < hooks.length)
    throw new Undecided('two of its webhooks have one name')
  for (const hook of hooks) {
    const sideEffects = object.get([...hook, 'sideEffects']) ?? (object.isPatch ? 'None' : 'Unknown')
    if (sideEffects !== 'None' && sideEffects !== 'NoneOnDryRun')
      throw new Undecided(
        'each webhook needs sideEffects: None or NoneOnDryRun, and only its author knows which is true',
      )
    const defaults = {
      admissionReviewVersions: ['v1beta1'],
      failurePolicy: 'Ignore',
      matchPolicy: 'Exact',
      timeoutSeconds: 30,
    }
    for (const [key, value] of Object.entries(defaults)) object.fill([...hook, key], value)
  }
}

/** By kind. Any other kind that migrates has only a new `apiVersion`. */
export const RESHAPERS = new Map<string, (object: Migration, apiVersion: string, kind: string) => void>([
  ['Deployment', workload],
  ['DaemonSet', workload],
  ['StatefulSet', workload],
  ['ReplicaSet', workload],
  ['Ingress', ingress],
  ['HorizontalPodAutoscaler', autoscaler],
  ['PodDisruptionBudget', budget],
  ['MutatingWebhookConfiguration', webhooks],
  ['ValidatingWebhookConfiguration', webhooks],
  [
    'PriorityLevelConfiguration',
    (object) => object.rename(['spec', 'limited', 'assuredConcurrencyShares'], 'nominalConcurrencyShares'),
  ],
])
