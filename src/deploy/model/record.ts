// What a cluster holds of a release. docs/formats.md describes it, and every later kq has to read it.
import { UserError } from '../../base/errors.ts'
import type { Identity } from '../../kube/object/identity.ts'
import { dnsNameFault, labelValueFault } from '../../kube/syntax/names.ts'
import type { ValueMap } from '../../yaml/value/values.ts'
import type { DeployEvent, RevisionStatus } from './events.ts'

export const RECORD_FORMAT = 1

/** An object that the release may have made. */
export interface InventoryEntry extends Identity {
  /** Absent while a run may be replacing the object. Its mark alone then says whose it is. */
  uid?: string
  /** It was in mlp's inventory, and so is the release's even without the mark. */
  unmarked?: true
  /** It has left the stream, and was spared. */
  left?: true
}

export interface Revision {
  revision: number
  status: RevisionStatus
  operation: 'install' | 'upgrade' | 'rollback' | 'delete'
  user: string
  message?: string
  /** Why it went ahead outside its windows. */
  override?: string
  started: string
  ended?: string
  objects: number
  /** As the labels of its objects give them. */
  chart?: string
  appVersion?: string
  /** The same for streams of the same values. */
  digest: string
  /** The same for streams whose ordinary objects have the same values. */
  content?: string
  /** The same for streams with the same test hooks. */
  tests?: string
  /** It ran hooks, and left every ordinary object alone. */
  hooksOnly?: true
  /** It began the release by taking over what was running, which is therefore a state to go back to. */
  takeover?: true
  /** Which live states its payloads hold. */
  holds?: (keyof LiveStates)[]
  /** It failed before it had written every object. */
  unwritten?: true
  /** The revision that a rollback or a compensation went back to; 0 for what the release took over. */
  restores?: number
  /** Why it failed. */
  reason?: string
  /** `kq deploy` made it, so going back to it needs mlp's annotations. */
  mlp?: true
  /** Shared by the revisions that one command made in several clusters. */
  fleet?: string
  /** How many Secrets hold each of its two payloads. */
  parts: { intent: number; result?: number }
}

/** What the cluster held, which no stream tells. */
export interface LiveStates {
  /** Objects as they were before the run took them over. */
  found: ValueMap[]
  /** Objects that are applied once. */
  once: ValueMap[]
  /** Secrets whose live values stood in for those of the manifests, with only those values. */
  kept?: ValueMap[]
}

export interface Payloads {
  /** Written before the first object. */
  intent: { manifests: string; events: readonly DeployEvent[]; live?: LiveStates }
  /** Its live states are those that showed only during the writes. */
  result: { events: readonly DeployEvent[]; live?: LiveStates }
}

export interface Timer {
  state: 'pending' | 'expired' | 'aborted' | 'error'
  due: string
  /** In milliseconds. Each apply sets `due` this far ahead. */
  ttl: number
  reminded?: true
  error?: string
}

export interface ReleaseRecord {
  inventory: readonly InventoryEntry[]
  /** The oldest first. */
  revisions: readonly Revision[]
  timer?: Timer | undefined
}

export interface ReleaseName {
  name: string
  namespace: string
}

export const NO_RECORD: ReleaseRecord = { inventory: [], revisions: [] }

export function checkReleaseName(name: string): void {
  const isTaken =
    /\.v\d+\.(intent|result)\.\d+$/.test(name) && "is that of a part of another release's record"
  const fault = name === '' ? 'is empty' : isTaken || (dnsNameFault(name) ?? labelValueFault(name))
  const hint = name === '' ? 'Is a shell variable unset?' : 'Choose another name.'
  if (fault) throw new UserError({ what: `the release name ${JSON.stringify(name)} ${fault}`, hint })
}

export function noSuchRelease({ name, namespace }: ReleaseName): UserError {
  return new UserError({
    what: `there is no release ${name} in namespace ${namespace}`,
    hint: 'Name its namespace with -n. To see all: kq releases -A',
  })
}

/** The entries that have not left the release. */
export function held(inventory: readonly InventoryEntry[]): InventoryEntry[] {
  return inventory.filter(({ left }) => !left)
}
