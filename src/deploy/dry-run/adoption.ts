// Says what `--adopt` takes from other releases, and what their records go on claiming.
import { gunzipSync } from 'node:zlib'
import { groupBy } from '../../base/collections.ts'
import { counted, listedSome } from '../../base/words.ts'
import { unless } from '../../cluster/errors.ts'
import { builtInCollection, getObject, listAll, ONLY_METADATA } from '../../cluster/objects.ts'
import { kubectlName } from '../../kube/object/identity.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import { parseResources } from '../../kube/stream/read.ts'
import { textIn, type Value } from '../../yaml/value/values.ts'
import type { Step } from '../model/plan.ts'
import { releaseOf, showRelease } from '../plan/ownership.ts'
import { namespaceOf, type Run } from '../run/run.ts'
import type { DryRun } from './dry-run.ts'

export async function noteAdoptions(
  run: Pick<Run, 'settings' | 'client' | 'reporter'>,
  { plan, desired }: DryRun,
): Promise<void> {
  const taken = plan.steps.flatMap((step) => {
    const holder = step.action === 'keep' ? undefined : releaseOf(step.live)
    return holder && (holder.tool === 'Helm' || holder.id !== desired.release?.id) ? { step, ...holder } : []
  })
  for (const [, all] of groupBy(taken, ({ tool, id }) => `${tool} ${id}`)) {
    const [holder] = all
    run.reporter.note(
      `this takes over ${counted(all.length, 'object')} from ${showRelease(holder, namespaceOf(run))}`,
    )
    if (holder.tool === 'Helm') await noteHelmRecord(run, holder.id, plan.steps)
  }
}

async function noteHelmRecord(
  { client, reporter }: Pick<Run, 'client' | 'reporter'>,
  id: string,
  steps: readonly Step[],
): Promise<void> {
  const [namespace = '', name = ''] = id.split('/')
  const secrets = builtInCollection('v1', 'Secret', namespace)
  const labelSelector = `owner=helm,name=${name}`
  const listing = await listAll(client, secrets, { labelSelector }, ONLY_METADATA).catch(unless())
  const versionOf = (secret: Value): number => Number(textIn(secret, 'metadata', 'labels', 'version'))
  const [latest] = listing?.items.sort((a, b) => versionOf(b) - versionOf(a)) ?? []
  if (listing && !latest)
    return reporter.note(`Helm has no record of ${name} among the Secrets of ${namespace}`)
  const secret =
    latest && (await getObject(client, { ...secrets, name: metadataOf(latest, 'name') }).catch(unless()))
  const held = helmObjects(secret)
  const ours = new Set(steps.map(kubectlName))
  const others = held?.filter((object) => !ours.has(object)) ?? []
  const lines = [
    `Helm's record of ${name} still lists ${held ? counted(held.length, 'object') : 'them'}, which helm uninstall would delete`,
    others.length > 0 && `not in this stream, and so left to Helm: ${listedSome(others)}`,
    `to retire that record and keep the objects: kubectl delete secret -n ${namespace} -l ${labelSelector}`,
  ]
  for (const line of lines) if (line) reporter.note(line)
}

/** Helm stores gzipped JSON, encoded once more than a Secret asks. Gives nothing if it is not that. */
function helmObjects(secret: Value | undefined): string[] | undefined {
  try {
    const encoded = Buffer.from(textIn(secret, 'data', 'release') ?? '', 'base64').toString()
    const release = JSON.parse(gunzipSync(Buffer.from(encoded, 'base64')).toString()) as Value
    const resources = parseResources(textIn(release, 'manifest') ?? '', 'Helm')
    return resources.filter((resource) => resource.isObject).map(kubectlName)
  } catch {
    return undefined
  }
}
