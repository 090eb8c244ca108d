// The planner's inputs, made by hand, for tests that need no cluster.
import { Discovery } from '../../src/cluster/discovery.ts'
import { manifestsOf } from '../../src/deploy/manifests/manifest.ts'
import { settingsOf } from '../../src/deploy/model/settings.ts'
import { placeManifests } from '../../src/deploy/plan/place.ts'
import { plan } from '../../src/deploy/plan/plan.ts'
import { identityOf, keyOf } from '../../src/kube/object/identity.ts'
import { parseResources } from '../../src/kube/stream/read.ts'
import { stream } from './objects.ts'

const kinds = (apiVersion, namespaced, names) =>
  names.split(' ').map((kind) => ({ apiVersion, kind, plural: `${kind.toLowerCase()}s`, namespaced }))

const DISCOVERY = new Discovery([
  ...kinds('v1', true, 'ConfigMap Secret Service ServiceAccount Pod PersistentVolumeClaim'),
  ...kinds('v1', false, 'Namespace PersistentVolume'),
  ...kinds('apps/v1', true, 'Deployment StatefulSet'),
  ...kinds('batch/v1', true, 'Job'),
  ...kinds('autoscaling/v2', true, 'HorizontalPodAutoscaler'),
  ...kinds('apiextensions.k8s.io/v1', false, 'CustomResourceDefinition'),
  ...kinds('admissionregistration.k8s.io/v1', false, 'ValidatingWebhookConfiguration'),
  ...kinds('example.com/v1', true, 'Widget'),
])

export const placed = (objects) =>
  placeManifests(manifestsOf(parseResources(stream(objects), 'in.yaml'), {}), DISCOVERY, {
    namespace: 'home',
    others: true,
  })

/** The object as a cluster would hold it, for a release or for none. */
export function live(object, release?, metadata = {}) {
  const annotations = {
    ...object.metadata.annotations,
    ...(release && { 'kq.dev/release': `home/${release}` }),
  }
  const uid = `${object.kind}-${object.metadata.name}`
  return { ...object, metadata: { ...object.metadata, uid, annotations, ...metadata } }
}

export const entryOf = (object, more = {}) => ({ ...identityOf(placed([object])[0]), ...more })

/** Plans `objects` as the release `app`, which has made `had`, in a cluster that holds `cluster`. */
export function planOf({ objects = [], cluster = [], had = [], desired = {}, flags = {} }) {
  const manifests = placed(objects)
  const liveOf = ({ kind, name }) =>
    cluster.find((one) => one.kind === kind && one.metadata.name === name) ?? 'absent'
  const inventory = had.map((object) => entryOf(object, { uid: live(object).metadata.uid }))
  const wanted = new Set(manifests.map(keyOf))
  const candidates = placed(had)
    .map((one, at) => ({ ...one, entry: inventory[at], live: liveOf(one) }))
    .filter((one) => !wanted.has(keyOf(one)))
  return plan(
    manifests,
    { live: new Map(manifests.map((one) => [one, liveOf(one)])), autoscalers: [], candidates },
    {
      operation: undefined,
      manifests,
      release: { id: 'home/app', name: 'app', namespace: 'home' },
      inventory,
      started: new Date(0),
      ...desired,
    },
    settingsOf({ release: 'app', ...flags }),
  )
}

export const namesOf = (some) => some.map(({ name }) => name).join(' ')

export const faultsIn = ({ faults, obstacles }) => [...obstacles.flatMap((one) => one.faults), ...faults]
