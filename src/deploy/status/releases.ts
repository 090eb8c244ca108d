// Questions to a cluster about its releases. None of them writes.
import { byText } from '../../base/collections.ts'
import { type Notices, refuse } from '../../base/errors.ts'
import type { Client } from '../../cluster/client.ts'
import type { Resource } from '../../kube/object/resource.ts'
import type { DeployEvent } from '../model/events.ts'
import type { ClusterOptions } from '../model/options.ts'
import {
  checkReleaseName,
  noSuchRelease,
  type ReleaseName,
  type ReleaseRecord,
  type Revision,
} from '../model/record.ts'
import type { RunOptions } from '../model/request.ts'
import { settingsOf } from '../model/settings.ts'
import { withKeptValues } from '../plan/secret-changes.ts'
import { streamOf } from '../release/desired.ts'
import { deployedRevision, noSuchRevision, revisionNumbered, withoutRunner } from '../release/history.ts'
import { lookAtLock } from '../release/lock.ts'
import { explainForbidden, listReleases, Store } from '../release/store.ts'
import { inChildRun } from '../run/child.ts'
import { connect, namespaceOf, type Run, startRun } from '../run/run.ts'

export interface FoundRelease extends ReleaseName, ReleaseRecord {
  /** The time by the server's clock when it was read. */
  now: number
}

/** Work that is no deploy. Whatever stands in its way is thrown as a `UserError`. */
export async function withCluster<T>(options: RunOptions, work: (run: Run) => Promise<T>): Promise<T> {
  const offline = startRun(settingsOf(options))
  const run = { ...offline, client: connect(offline) }
  let result!: T
  refuse(await inChildRun(run, async () => void (result = await work(run))).finally(() => run.client.close()))
  return result
}

export async function findRelease(
  run: Pick<Run, 'settings' | 'client'>,
  name: string,
): Promise<FoundRelease | undefined> {
  checkReleaseName(name)
  const release = { name, namespace: namespaceOf(run) }
  const stored = await new Store(run.client, release).read().catch(explainForbidden(release))
  return stored && asItStands(run.client, release, stored.record)
}

export async function readRelease(
  run: Pick<Run, 'settings' | 'client'>,
  name: string,
): Promise<FoundRelease> {
  const found = await findRelease(run, name)
  if (found) return found
  throw noSuchRelease({ name, namespace: namespaceOf(run) })
}

export function readReleases(
  options: ClusterOptions,
  everywhere: boolean,
  { warn }: Notices,
): Promise<FoundRelease[]> {
  return withCluster(options, async (run) => {
    const heads = await listReleases(run.client, everywhere ? undefined : namespaceOf(run), ({ fault }) =>
      warn?.(fault),
    )
    const all = await Promise.all(
      heads.map(({ name, namespace, record }) => asItStands(run.client, { name, namespace }, record)),
    )
    return all.sort((a, b) => byText(a.namespace, b.namespace) || byText(a.name, b.name))
  })
}

export function readRevisions(name: string, options: ClusterOptions): Promise<readonly Revision[]> {
  return withCluster(options, async (run) => (await readRelease(run, name)).revisions)
}

/** The stream that a revision was made from, as it was given. */
export function readStream(name: string, number: number, options: ClusterOptions): Promise<Resource[]> {
  return withCluster(options, async (run) => {
    const release = await readRelease(run, name)
    return streamOf(new Store(run.client, release), revisionNumbered(release.revisions, number, name))
  })
}

/** The stream of the last revision that came through, with the values that it kept. */
export function readDeployed(name: string, options: ClusterOptions): Promise<Resource[]> {
  return withCluster(options, async (run) => {
    const release = await readRelease(run, name)
    const [store, revision] = [new Store(run.client, release), deployedRevision(release.revisions, name)]
    return withKeptValues(
      await streamOf(store, revision),
      await store.readLiveStates(revision, 'kept'),
      release.namespace,
    )
  })
}

/** Of a run that was cut off, those up to its first write. Without a number, the last revision's. */
export function readEvents(
  name: string,
  number: number | undefined,
  options: ClusterOptions,
): Promise<readonly DeployEvent[]> {
  return withCluster(options, async (run) => {
    const release = await readRelease(run, name)
    const { revisions } = release
    const revision =
      revisions.findLast((one) => one.revision === (number ?? one.revision)) ??
      noSuchRevision(revisions, number ?? 0, name)
    const payload = revision.parts.result ? 'result' : 'intent'
    return revision.parts[payload]
      ? (await new Store(run.client, release).readPayload(revision, payload)).events
      : []
  })
}

async function asItStands(
  client: Client,
  release: ReleaseName,
  record: ReleaseRecord,
): Promise<FoundRelease> {
  if (record.revisions.at(-1)?.status !== 'deploying') return { ...release, ...record, now: client.now() }
  const { holder } = await lookAtLock(client, release).catch(explainForbidden(release))
  // The run may have ended between the two readings.
  const now = holder ? record : ((await new Store(client, release).read())?.record ?? record)
  const isDead = !holder && now.revisions.at(-1)?.revision === record.revisions.at(-1)?.revision
  return { ...release, ...now, now: client.now(), ...(isDead && { revisions: withoutRunner(now.revisions) }) }
}
