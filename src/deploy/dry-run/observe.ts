// From what is desired to a plan for one cluster: the reading that the pure planner needs.
import { groupBy } from '../../base/collections.ts'
import type { Discovery } from '../../cluster/discovery.ts'
import { unless } from '../../cluster/errors.ts'
import { builtInCollection } from '../../cluster/objects.ts'
import { keyOf } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { getIn } from '../../yaml/value/values.ts'
import { readAutoscalers, readEntries, readLive, readOne } from '../live/read.ts'
import { manifestOf } from '../manifests/manifest.ts'
import { BlockedError } from '../model/events.ts'
import type { Live, Manifest, PlacedManifest, Plan, PruneCandidate } from '../model/plan.ts'
import { held } from '../model/record.ts'
import type { Desired } from '../model/request.ts'
import { placeManifests } from '../plan/place.ts'
import { plan } from '../plan/plan.ts'
import { listReleases } from '../release/store.ts'
import { namespaceOf, type Run } from '../run/run.ts'

/** Gives nothing, and records a fault, if an API that the stream uses is down. */
export async function observeAndPlan(
  run: Pick<Run, 'settings' | 'client' | 'reporter'>,
  desired: Desired,
  discovery: Discovery,
): Promise<Plan | undefined> {
  const { client, settings } = run
  const given = place(run, desired.manifests, discovery)
  if (!given) return undefined
  const isDeletion = desired.operation === 'delete'
  const wanted = new Set(given.filter(({ hook }) => !(isDeletion && hook)).map(keyOf))
  const [live, left, namespaces] = await Promise.all([
    readLive(
      client,
      given.filter((target) => target.served),
    ),
    readEntries(
      client,
      discovery,
      desired.inventory.filter((entry) => !wanted.has(keyOf(entry))),
    ),
    isDeletion ? [] : missingNamespaces(run, desired, given, discovery),
  ])
  for (const [{ groupKind }, object] of live) run.reporter.secrets.add(groupKind, object)
  for (const candidate of left) run.reporter.secrets.add(candidate.groupKind, candidate.live)
  const [named, targets] = [
    given.filter(({ hook }) => isDeletion && !hook),
    given.filter(({ hook }) => !isDeletion || hook),
  ]
  const lodged = await Promise.all(left.map((candidate) => withOtherRelease(run, desired, candidate)))
  const candidates = [
    ...lodged,
    ...named.map((target) => ({ ...target, live: live.get(target) ?? 'absent' })),
  ]
  const autoscalers = isDeletion ? [] : await readAutoscalers(client, namespacesThatScale(live))
  return plan([...namespaces, ...targets], { live, autoscalers, candidates }, desired, settings)
}

/** Gives nothing, and records a fault, if an API that they use is down. */
export function place(
  run: Pick<Run, 'settings' | 'client' | 'reporter'>,
  manifests: readonly Manifest[],
  discovery: Discovery,
): PlacedManifest[] | undefined {
  const down = manifests.filter(
    ({ apiVersion, kind }) => discovery.unavailable.has(apiVersion) && !discovery.find(apiVersion, kind),
  )
  const hint = 'See which is down with: kubectl get apiservices'
  run.reporter.fail(
    down.map(({ resource, apiVersion }) => ({
      ...resource.at(),
      what: `${apiVersion} is not answering`,
      hint,
    })),
  )
  const { namespace, otherNamespaces } = run.settings
  const placing = { namespace: namespaceOf(run), others: namespace === undefined || otherNamespaces === true }
  return down.length > 0 ? undefined : placeManifests(manifests, discovery, placing)
}

/** A release's Namespace would take along the others that live there, with their records. */
async function withOtherRelease(
  { client, settings }: Pick<Run, 'client' | 'settings'>,
  { release, made }: Desired,
  candidate: PruneCandidate,
): Promise<PruneCandidate> {
  if (candidate.groupKind !== 'Namespace' || !(settings.pruneAll || made)) return candidate
  const all = await listReleases(client, candidate.name, () => {}).catch(unless(403))
  const otherRelease = all?.find(
    ({ name, namespace, record }) =>
      `${namespace}/${name}` !== release?.id && held(record.inventory).length > 0,
  )
  return { ...candidate, otherRelease: otherRelease?.name }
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
