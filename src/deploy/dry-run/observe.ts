// From what is desired to a plan for one cluster: the reading that the pure planner needs.
import { groupBy } from '../../base/collections.ts'
import type { Fault } from '../../base/errors.ts'
import type { Discovery } from '../../cluster/discovery.ts'
import { builtInCollection } from '../../cluster/objects.ts'
import { keyOf } from '../../kube/object/identity.ts'
import { keepMarkOf } from '../../kube/object/keep-marks.ts'
import { Resource } from '../../kube/object/resource.ts'
import { getIn } from '../../yaml/value/values.ts'
import { readAutoscalers, readEntries, readManifests, readOne } from '../live/read.ts'
import { manifestOf } from '../manifests/manifest.ts'
import { BlockedError } from '../model/events.ts'
import type { Live, Manifest, Obstacle, PlacedManifest, Plan } from '../model/plan.ts'
import type { Desired } from '../model/request.ts'
import { handBackOf, keyOfObject } from '../plan/live-states.ts'
import { isHeldBy } from '../plan/ownership.ts'
import { placeManifests } from '../plan/place.ts'
import { plan } from '../plan/plan.ts'
import { withTenants } from '../release/tenants.ts'
import { namespaceOf, type Run } from '../run/run.ts'
import { crdLosses } from './crd-losses.ts'
import { withCustomNulls } from './nulls.ts'
import { Schemas } from './schemas.ts'

/** Gives nothing, and records a fault, if what the stream needs cannot be read. A run that goes back does without it. */
export async function observeAndPlan(
  run: Pick<Run, 'settings' | 'client' | 'reporter'>,
  desired: Desired,
  discovery: Discovery,
): Promise<Plan | undefined> {
  const { client, settings, reporter } = run
  const { placed: given, obstacles } = place(run, desired, discovery)
  const placed = await withCustomNulls(new Schemas(client, discovery, given), given)
  const isRefused = (): boolean => {
    if (desired.operation !== 'rollback') reporter.fail(obstacles.flatMap(({ faults }) => faults))
    return reporter.hasFailed
  }
  if (isRefused()) return undefined
  const isDeletion = desired.operation === 'delete'
  const isNamed = ({ hook }: Manifest): boolean => isDeletion && !hook
  const wanted = new Set(
    [...placed.filter(({ hook }) => !(isDeletion && hook)), ...obstacles.map(({ subject }) => subject)].map(
      keyOf,
    ),
  )
  const [readings, left, namespaces] = await Promise.all([
    readManifests(client, discovery, placed),
    readEntries(
      client,
      discovery,
      desired.inventory.filter((entry) => !wanted.has(keyOf(entry))),
    ),
    isDeletion ? [] : missingNamespaces(run, desired, placed, discovery),
  ])
  const live = new Map<PlacedManifest, Live>(namespaces.map((namespace) => [namespace, 'absent']))
  for (const [manifest, reading] of readings) {
    reporter.secrets.add(manifest.groupKind, reading)
    if (reading !== 'unknown') live.set(manifest, reading)
    else if (!isNamed(manifest))
      obstacles.push({ subject: manifest, faults: [{ ...manifest.resource.at(), ...UNREAD }] })
  }
  if (isRefused()) return undefined
  for (const candidate of left) reporter.secrets.add(candidate.groupKind, candidate.live)
  const leaving = [
    ...left,
    ...placed.filter(isNamed).map((one) => ({ ...one, live: readings.get(one) ?? 'unknown' })),
  ]
  const keys = new Set(
    leaving
      .filter(
        (one) =>
          !keepMarkOf(one.live, isDeletion) && (!('entry' in one) || isHeldBy(one.live, desired.release)),
      )
      .map(keyOf),
  )
  const [candidates, autoscalers] = await Promise.all([
    Promise.all(leaving.map((candidate) => withTenants(run, desired, candidate, keys))),
    isDeletion ? [] : readAutoscalers(client, namespacesThatScale(live)),
  ])
  const targets = [...namespaces, ...placed.filter((one) => !isNamed(one))]
  const planned = plan(targets, { live, autoscalers, candidates, obstacles }, desired, settings)
  return { ...planned, obstacles: [...planned.obstacles, ...(await crdLosses(run, planned))] }
}

const UNREAD = {
  what: 'the server fails to read it, so kq cannot tell whether it exists or whose it is',
  hint: 'Run it again. If that does not help, see what kubectl get says of it.',
}

/** Leaves out, as obstacles, the objects whose API is down, and in going back those whose kind has gone. */
function place(
  run: Pick<Run, 'settings' | 'client'>,
  desired: Desired,
  discovery: Discovery,
): { placed: PlacedManifest[]; obstacles: Obstacle[] } {
  const obstacles: Obstacle[] = []
  const home = namespaceOf(run)
  const leaveOut = (manifest: Manifest, fault: Fault): void => {
    const entry = desired.inventory.find(
      ({ groupKind, name, namespace }) =>
        groupKind === manifest.groupKind &&
        name === manifest.name &&
        (namespace ?? manifest.namespace ?? home) === (manifest.namespace ?? home),
    )
    obstacles.push({ subject: { ...manifest, namespace: entry?.namespace }, faults: [fault] })
  }
  const answers = (manifest: Manifest): boolean => {
    const { resource, apiVersion, kind } = manifest
    if (!discovery.unavailable.has(apiVersion) || discovery.find(apiVersion, kind)) return true
    leaveOut(manifest, {
      ...resource.at(),
      what: `${apiVersion} is not answering`,
      hint: 'See which is down with: kubectl get apiservices',
    })
    return false
  }
  const { namespace, otherNamespaces } = run.settings
  const others = namespace === undefined || otherNamespaces === true
  const placing = {
    namespace: home,
    others,
    onUnknown: desired.operation === 'rollback' ? leaveOut : undefined,
  }
  const placed = placeManifests(
    desired.manifests.filter((one) => !one.skipped && answers(one)),
    discovery,
    placing,
  )
  const restored = new Set(
    [...placed.filter(({ hook }) => !hook), ...obstacles.map(({ subject }) => subject)].map(keyOf),
  )
  const handBacks = (desired.found ?? [])
    .filter((object) => !restored.has(keyOfObject(object)))
    .map(handBackOf)
  return { placed: [...placed, ...placeManifests(handBacks.filter(answers), discovery, placing)], obstacles }
}

function namespacesThatScale(live: Map<PlacedManifest, Live>): Set<string> {
  const scaled = [...live].filter(([, object]) => getIn(object, ['spec', 'replicas']) !== undefined)
  return new Set(scaled.flatMap(([target]) => target.namespace ?? []))
}

/** One that may not be read is taken to exist: a user who is confined to a namespace cannot create it. */
async function missingNamespaces(
  run: Pick<Run, 'settings' | 'client'>,
  { release }: Desired,
  targets: PlacedManifest[],
  discovery: Discovery,
): Promise<PlacedManifest[]> {
  const { createNamespace } = run.settings
  const declared = new Set(
    targets
      .filter(({ groupKind, hook }) => groupKind === 'Namespace' && !(release && hook))
      .map(({ name }) => name),
  )
  const spaces = createNamespace ? [...groupBy(targets, (target) => target.namespace).keys()] : []
  const used = [...new Set([release?.namespace, ...spaces])].flatMap((name) =>
    name && !declared.has(name) ? name : [],
  )
  const collection = builtInCollection('v1', 'Namespace', undefined)
  const found = await Promise.all(used.map((name) => readOne(run.client, { ...collection, name })))
  const missing = used.filter((_, index) => found[index] === 'absent')
  if (missing[0] && !createNamespace) {
    const hint = `Create it, or pass ${run.settings.preset ? '--ensure-namespace' : '--create-namespace'}.`
    throw new BlockedError({ what: `the namespace ${missing[0]} does not exist`, hint })
  }
  const manifests = missing.map((name) => ({
    ...manifestOf(
      Resource.from({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } }, '--create-namespace'),
    ),
    incidental: true,
  }))
  return placeManifests(manifests, discovery, { namespace: namespaceOf(run), others: true })
}
