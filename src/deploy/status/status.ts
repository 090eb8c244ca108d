// Whether the objects of a release, or of a stream, are ready in a cluster.
import { setTimeout as sleep } from 'node:timers/promises'
import { backoff } from '../../base/async.ts'
import { remember } from '../../base/collections.ts'
import type { ObjectRef } from '../../base/place.ts'
import { discover, type Discovery } from '../../cluster/discovery.ts'
import { POD_OWNERS, showPodProblem } from '../../kube/live/pod-problems.ts'
import { readinessOf } from '../../kube/live/readiness.ts'
import { keyOf, refOf } from '../../kube/object/identity.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { refuseEmpty } from '../../kube/stream/stream-checks.ts'
import { PodWatch } from '../live/pod-watch.ts'
import { readEntries } from '../live/read.ts'
import { fatalProblem } from '../live/waiter.ts'
import { manifestsOf } from '../manifests/manifest.ts'
import type { RevisionStatus } from '../model/events.ts'
import type { ClusterOptions } from '../model/options.ts'
import type { Manifest, PruneCandidate } from '../model/plan.ts'
import { held, type InventoryEntry } from '../model/record.ts'
import { DEFAULT_TIMEOUT, type Run } from '../run/run.ts'
import { readRelease, withCluster } from './releases.ts'

export interface ObjectStatus {
  object: ObjectRef
  status: 'ready' | 'in-progress' | 'failed' | 'terminating' | 'missing' | 'unknown'
  reason: string
  /** False for what is ready, and for what nobody should wait for, such as a claim without a consumer. */
  blocking: boolean
}

export interface StatusReport {
  ready: boolean
  release?: { name: string; namespace: string; revision: number; status: RevisionStatus }
  objects: ObjectStatus[]
}

export interface StatusOptions extends ClusterOptions {
  /** Until all is ready, something has failed for good, or the time is up. */
  wait?: boolean | undefined
  /** Hears each report but the last. */
  onWait?: (report: StatusReport) => void
}

export function status(subject: string | readonly Resource[], options: StatusOptions): Promise<StatusReport> {
  const { wait, onWait, timeout = DEFAULT_TIMEOUT } = options
  const manifests = typeof subject === 'string' ? [] : manifestsOf(subject, {})
  if (typeof subject !== 'string') refuseEmpty(manifests.map(({ resource }) => resource))
  const deadline = Date.now() + (timeout || Infinity)
  // The end of a wait is an answer, so the run's own clock only guards against a server that hangs.
  return withCluster({ ...options, timeout: timeout && timeout + 30_000 }, async (run) => {
    const judge = new Judge(run)
    for (let round = 0; ; round++) {
      const [discovery, release] = await Promise.all([
        discover(run.client),
        typeof subject === 'string' ? readRelease(run, subject) : undefined,
      ])
      const entries = release ? held(release.inventory) : entriesOf(manifests, discovery, run.namespace)
      const last = release?.revisions.at(-1)
      const found = await readEntries(run.client, discovery, entries)
      const objects = await Promise.all(found.map((one) => judge.statusOf(one, last?.status === 'deployed')))
      const isUp =
        last?.status !== 'deploying' &&
        last?.status !== 'deleted' &&
        (!last || objects.length > 0 || last.status === 'deployed')
      const about = release &&
        last && {
          name: release.name,
          namespace: release.namespace,
          revision: last.revision,
          status: last.status,
        }
      const report = {
        ready: isUp && !objects.some(({ blocking }) => blocking),
        ...(about && { release: about }),
        objects,
      }
      const isFinal = last?.status !== 'deploying' && (report.ready || !isUp || judge.hasFailedForGood)
      if (!wait || isFinal || Date.now() >= deadline) return report
      onWait?.(report)
      judge.hasFailedForGood = false
      await sleep(Math.min(backoff(round + 2, 2000), deadline - Date.now()), undefined, {
        signal: run.signal,
      })
    }
  })
}

/** Hooks and objects without a name of their own come and go. */
function entriesOf(manifests: readonly Manifest[], discovery: Discovery, home: string): InventoryEntry[] {
  return manifests
    .filter(({ hook, resource }) => !hook && resource.name)
    .map(({ groupKind, namespace, name }) => {
      const isNamespaced = discovery.versionsOf(groupKind)[0]?.namespaced ?? true
      return { groupKind, namespace: isNamespaced ? (namespace ?? home) : undefined, name }
    })
}

class Judge {
  hasFailedForGood = false
  private readonly pods: PodWatch
  private readonly pulls = new Map<string, { pulling: Map<string, number> }>()

  constructor(run: Run) {
    this.pods = new PodWatch(run)
  }

  async statusOf(found: PruneCandidate, wasDeployed: boolean): Promise<ObjectStatus> {
    const { live, groupKind, namespace = '' } = found
    const is = (status: ObjectStatus['status'], reason: string, blocking = true): ObjectStatus => ({
      object: refOf(found),
      status,
      reason,
      blocking,
    })
    if (live === 'absent')
      return wasDeployed && groupKind === 'Job.batch'
        ? is('missing', 'cleared away', false)
        : is('missing', '')
    if (live === 'unknown') {
      this.hasFailedForGood = true
      return is('unknown', 'it cannot be read')
    }
    if (metadataOf(live, 'deletionTimestamp')) return is('terminating', '')
    const { state, reason } = readinessOf(groupKind, live)
    if (state === 'ready' || state === 'pending')
      return is(state === 'ready' ? state : 'in-progress', reason, false)
    if (POD_OWNERS.has(groupKind)) await this.pods.include(groupKind, namespace)
    const problems = POD_OWNERS.has(groupKind) ? this.pods.problems(groupKind, live) : []
    const fatal = fatalProblem(
      problems,
      remember(this.pulls, keyOf(found), () => ({ pulling: new Map() })),
    )
    if (state === 'failed' || fatal) this.hasFailedForGood = true
    const problem = fatal ?? problems[0]
    return is(
      state === 'in-progress' && !fatal ? state : 'failed',
      problem ? `${reason}; ${showPodProblem(problem)}` : reason,
    )
  }
}
