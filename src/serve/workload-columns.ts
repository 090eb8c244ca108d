// The tables of pods, and of the kinds that make or scale them.
import { conditionOf } from '../kube/live/conditions.ts'
import { getIn, listIn, mapIn, numberIn, type Value } from '../yaml/value/values.ts'
import {
  Age,
  type Cell,
  type Columns,
  field,
  itemsAt,
  joined,
  Name,
  NONE,
  selector,
  slashed,
  span,
  textAt,
} from './cells.ts'

const holds = (object: Value, type: string): boolean => conditionOf(object, type)?.status === 'True'
const count = (name: string): Cell => field(`status.${name}`, 0)
const wanted = field('spec.replicas', 1)

const containers = (spec = 'spec'): Columns => ({
  'Containers+': joined(`${spec}.template.spec.containers`, 'name'),
  'Images+': joined(`${spec}.template.spec.containers`, 'image'),
})
const wide = (spec = 'spec'): Columns => ({ ...containers(spec), 'Selector+': selector(`${spec}.selector`) })

const REPLICAS = {
  Name,
  Desired: wanted,
  Current: count('replicas'),
  Ready: count('readyReplicas'),
  Age,
  ...wide(),
}

const sidecars = (pod: Value): Value[] =>
  itemsAt(pod, 'spec.initContainers').filter((one) => textAt(one, 'restartPolicy') === 'Always')

/** Those of the containers that run for as long as the pod. */
function statuses(pod: Value): Value[] {
  const names = new Set(sidecars(pod).map((one) => textAt(one, 'name')))
  const early = itemsAt(pod, 'status.initContainerStatuses').filter((one) => names.has(textAt(one, 'name')))
  return [...early, ...itemsAt(pod, 'status.containerStatuses')]
}

function troubleOf(status: Value): string {
  const code = textAt(status, 'state.terminated.exitCode')
  return (
    textAt(status, 'state.waiting.reason') ||
    textAt(status, 'state.terminated.reason') ||
    (code && `ExitCode:${code}`)
  )
}

function podStatus(pod: Value): string {
  const phase = textAt(pod, 'status.phase') || 'Pending'
  if (textAt(pod, 'metadata.deletionTimestamp') && !['Succeeded', 'Failed'].includes(phase))
    return 'Terminating'
  const early = itemsAt(pod, 'status.initContainerStatuses')
  const isDone = (one: Value): boolean =>
    textAt(one, 'state.terminated.exitCode') === '0' || textAt(one, 'started') === 'true'
  const at = holds(pod, 'Initialized') ? -1 : early.findIndex((one) => !isDone(one))
  if (at >= 0) {
    const problem = troubleOf(early[at] ?? null).replace('PodInitializing', '')
    return `Init:${problem || `${at}/${itemsAt(pod, 'spec.initContainers').length}`}`
  }
  return (
    itemsAt(pod, 'status.containerStatuses').map(troubleOf).find(Boolean) ??
    (textAt(pod, 'status.reason') || phase)
  )
}

function restarts(pod: Value): string {
  const total = statuses(pod).reduce<number>((sum, one) => sum + (numberIn(one, 'restartCount') ?? 0), 0)
  const last = statuses(pod)
    .map((one) => textAt(one, 'lastState.terminated.finishedAt'))
    .sort()
    .at(-1)
  return total > 0 && last ? `${total} (${span(last)} ago)` : String(total)
}

function gates(pod: Value): string {
  const all = itemsAt(pod, 'spec.readinessGates')
  const open = all.filter((gate) => holds(pod, textAt(gate, 'conditionType')))
  return all.length > 0 ? `${open.length}/${all.length}` : NONE
}

function completions(job: Value): string {
  const [total, parallelism = 0] = [
    numberIn(job, 'spec', 'completions'),
    numberIn(job, 'spec', 'parallelism'),
  ]
  return `${count('succeeded')(job)}/${total ?? (parallelism > 1 ? `1 of ${parallelism}` : 1)}`
}

function targets(scaler: Value): string {
  const shown = itemsAt(scaler, 'spec.metrics').map((metric, index) => {
    const source = textAt(metric, 'type').replace(/^./, (letter) => letter.toLowerCase())
    const target = mapIn(metric, source, 'target')
    const key = ['averageValue', 'averageUtilization', 'value'].find((name) => name in target) ?? 'value'
    const unit = key === 'averageUtilization' ? '%' : ''
    const current = textAt(mapIn(scaler, 'status', 'currentMetrics', index, source, 'current'), key)
    const name = textAt(metric, `${source}.name`)
    const average = key === 'averageValue' && ['external', 'object'].includes(source) ? ' (avg)' : ''
    return `${name && `${name}: `}${current ? current + unit : '<unknown>'}/${textAt(target, key)}${unit}${average}`
  })
  const cpu = textAt(scaler, 'spec.targetCPUUtilizationPercentage')
  if (cpu) return `cpu: <unknown>/${cpu}%`
  return shown.slice(0, 2).join(', ') + (shown.length > 2 ? ` + ${shown.length - 2} more...` : '') || NONE
}

export const WORKLOAD_COLUMNS: Record<string, Columns> = {
  Pod: {
    Name,
    Ready: slashed(
      (pod) => statuses(pod).filter((one) => getIn(one, ['ready']) === true).length,
      (pod) => listIn(pod, 'spec', 'containers').length + sidecars(pod).length,
    ),
    Status: podStatus,
    Restarts: restarts,
    Age,
    'IP+': field('status.podIP', NONE),
    'Node+': field('spec.nodeName', NONE),
    'Nominated Node+': field('status.nominatedNodeName', NONE),
    'Readiness Gates+': gates,
  },
  PodTemplate: {
    Name,
    Containers: joined('template.spec.containers', 'name'),
    Images: joined('template.spec.containers', 'image'),
    'Pod Labels': selector('template.metadata.labels'),
  },
  ReplicationController: REPLICAS,
  'ReplicaSet.apps': REPLICAS,
  'Deployment.apps': {
    Name,
    Ready: slashed(count('readyReplicas'), wanted),
    'Up-to-date': count('updatedReplicas'),
    Available: count('availableReplicas'),
    Age,
    ...wide(),
  },
  'StatefulSet.apps': { Name, Ready: slashed(count('readyReplicas'), wanted), Age, ...containers() },
  'DaemonSet.apps': {
    Name,
    Desired: count('desiredNumberScheduled'),
    Current: count('currentNumberScheduled'),
    Ready: count('numberReady'),
    'Up-to-date': count('updatedNumberScheduled'),
    Available: count('numberAvailable'),
    'Node Selector': selector('spec.template.spec.nodeSelector'),
    Age,
    ...wide(),
  },
  'Job.batch': {
    Name,
    Status: (job) =>
      ['Complete', 'Failed', 'Suspended', 'FailureTarget'].find((type) => holds(job, type)) ?? 'Running',
    Completions: completions,
    Duration: (job) =>
      textAt(job, 'status.startTime') &&
      span(textAt(job, 'status.startTime'), textAt(job, 'status.completionTime')),
    Age,
    ...wide(),
  },
  'CronJob.batch': {
    Name,
    Schedule: field('spec.schedule'),
    Timezone: field('spec.timeZone', NONE),
    Suspend: (job) => (textAt(job, 'spec.suspend') === 'true' ? 'True' : 'False'),
    Active: (job) => itemsAt(job, 'status.active').length,
    'Last Schedule': (job) => span(textAt(job, 'status.lastScheduleTime')).replace('<unknown>', NONE),
    Age,
    ...wide('spec.jobTemplate.spec'),
  },
  'HorizontalPodAutoscaler.autoscaling': {
    Name,
    Reference: slashed(field('spec.scaleTargetRef.kind'), field('spec.scaleTargetRef.name')),
    Targets: targets,
    MinPods: (scaler) => textAt(scaler, 'spec.minReplicas') || '1',
    MaxPods: field('spec.maxReplicas', 0),
    Replicas: count('currentReplicas'),
    Age,
  },
  'PodDisruptionBudget.policy': {
    Name,
    'Min Available': field('spec.minAvailable', 'N/A'),
    'Max Unavailable': field('spec.maxUnavailable', 'N/A'),
    'Allowed Disruptions': count('disruptionsAllowed'),
    Age,
  },
}
