// What a run is asked to do. These are the command line's types; the library's are in options.ts.
import type { HealthRule } from '../../kube/live/health.ts'
import type { Resource } from '../../kube/object/resource.ts'
import type { ValueMap } from '../../yaml/value/values.ts'
import type { DeployEvent } from './events.ts'
import type { ApplyOptions } from './options.ts'
import type { DryRunResult, Manifest, Operation, Plan, Step } from './plan.ts'
import type { Preset } from './preset.ts'
import type { InventoryEntry, ReleaseRecord, Revision } from './record.ts'

export type DeployRequest =
  | { verb: 'apply'; input: readonly Resource[] }
  | { verb: 'rollback'; revision: number | 'deployed' | undefined }
  /** `input` is the stream of the release that is tested. */
  | { verb: 'test'; input: readonly Resource[] }
  /** Without `input`, it is the release that is deleted. */
  | { verb: 'delete'; input?: readonly Resource[] | undefined }

export interface RunOptions extends ApplyOptions {
  /** Like `onEvent`, for what is stored: it hears who the user is, and never a Secret's value. */
  recorder?: ((event: DeployEvent) => void) | undefined
  preset?: Preset | undefined
  /** The id that the runs of one command in several clusters share. */
  fleet?: string | undefined
  /** Milliseconds until `kq expire` may delete the release. */
  ttl?: number | undefined
  /** For a deletion: remove the history too. */
  purge?: boolean | undefined
  /** For a deletion by the timer: whether the record, as it stands under the lock, still calls for it. */
  isDue?: ((record: ReleaseRecord, now: number) => boolean) | undefined
  healthRules?: readonly HealthRule[] | undefined
  /** For a diff: kq works out the result of a write itself, where this account may not have the server try it. */
  predicts?: boolean | undefined
  /** The name of a pipe among the sources that gave no object. */
  emptySource?: string | undefined
}

/** What the cluster is to become: a request as the planner gets it, once the history has been consulted. */
export interface Desired {
  /** Absent where the live objects have to tell an install from an upgrade. */
  operation: Operation | undefined
  /** What the cluster is to hold; for a deletion, what it is to lose. Hooks are among them. */
  manifests: readonly Manifest[]
  release: { id: string; name: string; namespace: string } | undefined
  /** What the release may have made. Whatever of it is not in `manifests` has left. */
  inventory: readonly InventoryEntry[]
  /** For a compensation: the keys of what the failed run created, which go whatever their kind. */
  made?: ReadonlySet<string>
  /** For going back: objects as they were before the release took them over. */
  found?: readonly ValueMap[]
  /** For the compensation of a first install: whether the delete hooks run. */
  uninstalls?: boolean
  /** Whether one of those is made again if it has gone. */
  revives?: boolean
  /** For going back: objects that are applied once, as they were last live. */
  wasLive?: readonly ValueMap[]
  /** For a diff: the hooks of every event, as the stream has them and as the deployed revision had. */
  compareHooks?: (() => Promise<[before: Resource[], after: Resource[]]>) | undefined
  /** For a rollback without a number. */
  undoes?: Revision | undefined
  /** Whether old revisions are deleted before the first write, which frees Secrets in a quota. */
  trimsHistory?: boolean
  /** Whether the run gives the release an end, or a shorter life than it had. */
  hastensEnd?: boolean
  preset?: Preset | undefined
  started: Date
}

/** A plan that the server has tried: all that the writes and the record need of a dry run. */
export interface CheckedPlan {
  desired: Desired
  plan: Plan
  dryRunResults: ReadonlyMap<Step, DryRunResult>
  /** Whether it is known that nothing would be written. */
  isIdle: boolean
}
