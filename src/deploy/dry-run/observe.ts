// From a course to a plan for one cluster: the reading that the pure planner needs.
import { groupBy } from '../../base/collections.ts'
import type { Discovery } from '../../cluster/discovery.ts'
import { unless } from '../../cluster/errors.ts'
import { builtInCollection } from '../../cluster/objects.ts'
import { keyOf } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { getIn } from '../../yaml/value/values.ts'
import { readAutoscalers, readEntries, readLive, readOne } from '../live/read.ts'
import { manifestOf } from '../manifests/manifest.ts'
import { Obstacle } from '../model/events.ts'
import type { Leftover, Live, Manifest, Plan, Target } from '../model/plan.ts'
import { held } from '../model/record.ts'
import type { Course } from '../model/task.ts'
import { plan } from '../plan/plan.ts'
import { targetsOf } from '../plan/target.ts'
import { listReleases } from '../release/store.ts'
import type { Run } from '../run/run.ts'

/** Gives nothing, and records a fault, if an API that the stream uses is down. */
export async function prepare(run: Run, course: Course, discovery: Discovery): Promise<Plan | undefined> {
  const { client, options } = run
  const given = place(run, course.manifests, discovery)
  if (!given) return undefined
  const isDeletion = course.operation === 'delete'
  const wanted = new Set(given.filter(({ hook }) => !(isDeletion && hook)).map(keyOf))
  const [live, left, namespaces] = await Promise.all([
    readLive(
      client,
      given.filter((target) => target.served),
    ),
    readEntries(
      client,
      discovery,
      course.inventory.filter((entry) => !wanted.has(keyOf(entry))),
    ),
    isDeletion ? [] : missingNamespaces(run, course, given, discovery),
  ])
  for (const [target, object] of live) if (target.groupKind === 'Secret') run.secrets.add(object)
  for (const leftover of left) if (leftover.groupKind === 'Secret') run.secrets.add(leftover.live)
  const [named, targets] = [
    given.filter(({ hook }) => isDeletion && !hook),
    given.filter(({ hook }) => !isDeletion || hook),
  ]
  const lodged = await Promise.all(left.map((leftover) => withLodger(run, course, leftover)))
  const leftovers = [...lodged, ...named.map((target) => ({ ...target, live: live.get(target) ?? 'absent' }))]
  const autoscalers = isDeletion ? [] : await readAutoscalers(client, namespacesThatScale(live))
  return plan([...namespaces, ...targets], { live, autoscalers, leftovers }, course, options)
}

/** Gives nothing, and records a fault, if an API that they use is down. */
export function place(run: Run, manifests: readonly Manifest[], discovery: Discovery): Target[] | undefined {
  const down = manifests.filter(
    ({ apiVersion, kind }) => discovery.unavailable.has(apiVersion) && !discovery.find(apiVersion, kind),
  )
  const hint = 'See which is down with: kubectl get apiservices'
  run.fail(
    down.map(({ resource, apiVersion }) => ({
      where: resource.where(),
      what: `${apiVersion} is not answering`,
      hint,
    })),
  )
  const { namespace, otherNamespaces } = run.options
  const placing = { namespace: run.namespace, others: namespace === undefined || otherNamespaces === true }
  return down.length > 0 ? undefined : targetsOf(manifests, discovery, placing)
}

/** A release's Namespace would take along the others that live there, with their records. */
async function withLodger(run: Run, { release, made }: Course, leftover: Leftover): Promise<Leftover> {
  if (leftover.groupKind !== 'Namespace' || !(run.options.pruneAll || made)) return leftover
  const all = await listReleases(run.client, leftover.name, () => {}).catch(unless(403))
  const lodger = all?.find(
    ({ name, namespace, record }) =>
      `${namespace}/${name}` !== release?.id && held(record.inventory).length > 0,
  )
  return { ...leftover, lodger: lodger?.name }
}

function namespacesThatScale(live: Map<Target, Live>): Set<string> {
  const scaled = [...live].filter(([, object]) => getIn(object, ['spec', 'replicas']) !== undefined)
  return new Set(scaled.flatMap(([target]) => target.namespace ?? []))
}

/** One that may not be read is taken to exist: a user who is confined to a namespace cannot create it. */
async function missingNamespaces(
  run: Run,
  { release }: Course,
  targets: Target[],
  discovery: Discovery,
): Promise<Target[]> {
  const { createNamespace } = run.options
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
    const hint = `Create it, or pass ${run.options.preset ? '--ensure-namespace' : '--create-namespace'}.`
    throw new Obstacle({ what: `the namespace ${missing[0]} does not exist`, hint })
  }
  const manifests = missing.map((name) => ({
    ...manifestOf(
      Resource.from({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } }, '--create-namespace'),
    ),
    incidental: true,
  }))
  return targetsOf(manifests, discovery, { namespace: run.namespace, others: true })
}
