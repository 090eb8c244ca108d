// What admission, the scheduler and the allocators add to an object. Each function takes it out of a copy.
import { isLive, wasChosen } from '../../kube/live/provenance.ts'
import { equal, getIn, listIn, mapIn, textIn, type Value, type ValueMap } from '../../yaml/value/values.ts'
import { containersIn } from '../../kube/pods/pods.ts'

type Cleaner = (spec: ValueMap, object: ValueMap, original: ValueMap) => void

const TOKEN_VOLUME = /^(kube-api-access|default-token)-[a-z0-9]{5}$/
const TOLERATED = ['not-ready', 'unreachable'].map((taint) => ({
  key: `node.kubernetes.io/${taint}`,
  operator: 'Exists',
  effect: 'NoExecute',
  tolerationSeconds: 300,
}))
const JOB_LABELS = ['controller-uid', 'job-name'].flatMap((name) => [name, `batch.kubernetes.io/${name}`])

function dropItems(owner: ValueMap, key: string, isAdded: (item: Value) => boolean): void {
  if (Array.isArray(owner[key])) owner[key] = owner[key].filter((item) => !isAdded(item))
}

const pod: Cleaner = (spec, _, original) => {
  const isToken = (item: Value): boolean => TOKEN_VOLUME.test(textIn(item, 'name') ?? '')
  dropItems(spec, 'volumes', isToken)
  dropItems(spec, 'tolerations', (item) => TOLERATED.some((usual) => equal(usual, item)))
  for (const container of containersIn(spec)) {
    dropItems(mapIn(container), 'volumeMounts', isToken)
    const [requests, limits] = [
      mapIn(container, 'resources', 'requests'),
      mapIn(container, 'resources', 'limits'),
    ]
    for (const key of Object.keys(requests)) if (equal(requests[key], limits[key])) delete requests[key]
  }
  // Admission works both out from the class.
  if (spec['priorityClassName'] || spec['priority'] === 0) delete spec['priority']
  if (spec['priorityClassName'] || spec['preemptionPolicy'] === 'PreemptLowerPriority')
    delete spec['preemptionPolicy']
  if (!(wasChosen(original, ['spec', 'nodeName']) ?? !(isLive(original) || original['status'])))
    delete spec['nodeName']
}

/** Where nothing says who chose them, a live Service's address was most likely allocated, and a node port may be relied on. */
const service: Cleaner = (spec, _, original) => {
  const isHandWritten = !isLive(original) && !('status' in original) && !('clusterIPs' in spec)
  if (spec['clusterIP'] !== 'None' && !(wasChosen(original, ['spec', 'clusterIP']) ?? isHandWritten)) {
    delete spec['clusterIP']
    if (!wasChosen(original, ['spec', 'clusterIPs'])) delete spec['clusterIPs']
  } else if (listIn(spec, 'clusterIPs').length === 1) delete spec['clusterIPs']
  for (const [index, port] of listIn(spec, 'ports').entries()) {
    if (wasChosen(original, ['spec', 'ports', index, 'nodePort']) === false) delete mapIn(port)['nodePort']
  }
  if (wasChosen(original, ['spec', 'healthCheckNodePort']) === false) delete spec['healthCheckNodePort']
}

/** The generated selector holds the old uid, with which the Job could not be created again. */
const job: Cleaner = (spec, object) => {
  if (spec['manualSelector'] === true || !getIn(spec, ['selector'])) return
  delete spec['selector']
  for (const labels of [mapIn(object, 'metadata', 'labels'), mapIn(spec, 'template', 'metadata', 'labels')]) {
    for (const name of JOB_LABELS) delete labels[name]
  }
}

const claim: Cleaner = (_, object) => {
  for (const name of ['bind-completed', 'bound-by-controller'])
    delete mapIn(object, 'metadata', 'annotations')[`pv.kubernetes.io/${name}`]
}

const namespace: Cleaner = (_, object) => {
  delete mapIn(object, 'metadata', 'labels')['kubernetes.io/metadata.name']
}

export const CLEANERS = new Map([
  ['Pod', pod],
  ['Service', service],
  ['Job.batch', job],
  ['PersistentVolumeClaim', claim],
  ['Namespace', namespace],
])
