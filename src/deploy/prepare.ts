// From manifests to a plan for one cluster: the reading that the pure planner needs.
import { groupBy } from '../base/collections.ts'
import { discover, type Discovery } from '../cluster/discovery.ts'
import { builtInCollection } from '../cluster/objects.ts'
import { Resource } from '../kube/resource.ts'
import { getIn } from '../yaml/values.ts'
import { readAutoscalers, readLive, readOne, type Live } from './live.ts'
import { manifestOf, type Manifest } from './manifest.ts'
import { plan, type Plan } from './plan.ts'
import type { Run } from './run.ts'
import { targetsOf, type Placing, type Target } from './target.ts'

/** Gives nothing, and records a fault, if an API that the stream uses is down. */
export async function prepare(run: Run, manifests: readonly Manifest[]): Promise<Plan | undefined> {
  const { client, options } = run
  const discovery = await discover(client)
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
  if (run.hasFailed) return undefined

  const namespace = options.namespace ?? client.connection.namespace
  const placing = { namespace, others: options.namespace === undefined || options.otherNamespaces === true }
  const given = targetsOf(manifests, discovery, placing)
  const [live, namespaces] = await Promise.all([
    readLive(
      client,
      given.filter((target) => target.served),
    ),
    options.createNamespace ? missingNamespaces(run, given, discovery, placing) : [],
  ])
  for (const [target, object] of live) if (target.groupKind === 'Secret') run.masker?.add(object)
  const autoscalers = await readAutoscalers(client, namespacesThatScale(live))
  return plan([...namespaces, ...given], { live, autoscalers }, options)
}

function namespacesThatScale(live: Map<Target, Live>): Set<string> {
  const scaled = [...live].filter(([, object]) => getIn(object, ['spec', 'replicas']) !== undefined)
  return new Set(scaled.flatMap(([target]) => target.namespace ?? []))
}

/** One that may not be read is taken to exist: a user who is confined to a namespace cannot create it. */
async function missingNamespaces(
  run: Run,
  targets: Target[],
  discovery: Discovery,
  placing: Placing,
): Promise<Target[]> {
  const declared = new Set(
    targets.filter(({ groupKind }) => groupKind === 'Namespace').map(({ name }) => name),
  )
  const used = [...groupBy(targets, (target) => target.namespace).keys()].flatMap((name) =>
    name && !declared.has(name) ? name : [],
  )
  const collection = builtInCollection('v1', 'Namespace', undefined)
  const found = await Promise.all(used.map((name) => readOne(run.client, { ...collection, name })))
  const missing = used.filter((_, index) => found[index] === 'absent')
  const resources = missing.map((name) =>
    Resource.from({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } }, '--create-namespace'),
  )
  return targetsOf(resources.map(manifestOf), discovery, placing)
}
