// Everything that a deploy has to say. Progress on a terminal and `-o json` are listeners to these.
import type { Fault } from '../base/errors.ts'

export type State =
  | 'checking'
  | 'planning'
  | 'foundations'
  | 'pre-hooks'
  | 'waves'
  | 'post-hooks'
  | 'succeeded'
  /** Nothing was written. */
  | 'refused'
  | 'failed'

export interface ObjectRef {
  apiVersion: string
  kind: string
  namespace?: string
  name: string
}

export type Outcome = 'created' | 'configured' | 'unchanged' | 'recreated' | 'deleted' | 'skipped' | 'failed'

export interface DeployResult {
  state: 'succeeded' | 'refused' | 'failed'
  dryRun: boolean
  /** Of the ordinary objects. Hooks are not counted. */
  counts: Partial<Record<Outcome, number>>
  faults: Fault[]
  seconds: number
}

export type EventBody =
  | { type: 'target'; context: string; server: string; namespace: string }
  | { type: 'state'; state: State }
  | {
      type: 'object'
      object: ObjectRef
      outcome: Outcome
      /** The Helm event that it ran for. */
      hook?: string
      dryRun?: true
      /** Why it was skipped or left alone, or why a dry run could not validate it. */
      reason?: string
    }
  | { type: 'status'; object: ObjectRef; status: 'in-progress' | 'ready' | 'failed'; reason: string }
  /** The last lines that a failed container wrote. */
  | { type: 'log'; object: ObjectRef; pod: string; container: string; lines: string[] }
  | ({ type: 'warning' } & Fault)
  | { type: 'note'; text: string }
  | ({ type: 'result' } & DeployResult)

/** Later releases may add types of event, states and fields. */
export type DeployEvent = EventBody & { time: string }

/** A deploy that the cluster refused, or that failed on the way. */
export class DeployError extends Error {
  override name = 'DeployError'
  readonly result: DeployResult

  constructor(message: string, result: DeployResult) {
    super(message)
    this.result = result
  }
}
