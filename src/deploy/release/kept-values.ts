// For `--secret-changes keep`: the live values that stand in for those of the stream.
import { listed } from '../../base/words.ts'
import { builtInCollection } from '../../cluster/objects.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { mapIn, type ValueMap } from '../../yaml/value/values.ts'
import { readLive } from '../live/read.ts'
import { manifestOf } from '../manifests/manifest.ts'
import { BlockedError } from '../model/events.ts'
import type { Manifest } from '../model/plan.ts'
import { changedKeys, withKeptValues } from '../plan/secret-changes.ts'
import { namespaceOf, type Run } from '../run/run.ts'

/** Each Secret that exists, with the live values of the keys that its manifest has. */
async function readKeptValues(
  run: Pick<Run, 'settings' | 'client' | 'reporter'>,
  manifests: readonly Manifest[],
): Promise<ValueMap[]> {
  if (run.settings.secretChanges !== 'keep') return []
  const secrets = manifests
    .filter(({ groupKind, once }) => groupKind === 'Secret' && !once)
    .map((manifest) => ({
      ...manifest,
      ...builtInCollection('v1', 'Secret', manifest.namespace ?? namespaceOf(run)),
    }))
  return [...(await readLive(run.client, secrets))].flatMap(
    ([{ name, namespace = '', body, resource }, live]): ValueMap[] => {
      if (live === 'absent') return []
      if (typeof live === 'string')
        throw new BlockedError({
          ...resource.at(),
          what: 'it cannot be read, so its values cannot be kept',
          hint: 'Check your rights, and run it again.',
        })
      const changed = changedKeys(live, body)
      if (changed.length > 0)
        run.reporter.noteOnce(`${resource.label} keeps the live value of ${listed(changed)}`)
      const data = Object.fromEntries(
        Object.entries(mapIn(live, 'data')).filter(([key]) => key in mapIn(body, 'data')),
      )
      return [{ apiVersion: 'v1', kind: 'Secret', metadata: { name, namespace }, data }]
    },
  )
}

/** The manifests of the stream `before`, as they are in `after`. */
function manifestsWith(
  manifests: readonly Manifest[],
  before: readonly Resource[],
  after: readonly Resource[],
): Manifest[] {
  const successors = new Map(before.map((resource, at) => [resource, after[at] ?? resource]))
  return manifests.map((manifest) => {
    const resource = successors.get(manifest.resource) ?? manifest.resource
    return resource === manifest.resource
      ? manifest
      : {
          ...manifest,
          resource,
          body: { ...manifestOf(resource).body, metadata: mapIn(manifest.body, 'metadata') },
        }
  })
}

export interface Kept {
  manifests: Manifest[]
  /** The stream that is really applied. */
  effective: Resource[]
  kept: ValueMap[]
}

/** `earlier` are the values that a revision kept, for going back to it. */
export async function keepValues(
  run: Pick<Run, 'settings' | 'client' | 'reporter'>,
  stream: readonly Resource[],
  manifests: readonly Manifest[],
  earlier: ValueMap[] = [],
): Promise<Kept> {
  const now = await readKeptValues(run, manifests)
  const kept = now.length > 0 ? now : earlier
  const effective = withKeptValues(stream, kept, namespaceOf(run))
  for (const secret of kept) run.reporter.secrets.add('Secret', secret)
  return { manifests: manifestsWith(manifests, stream, effective), effective, kept }
}
