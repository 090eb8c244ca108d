import type { ConnectionOptions } from '../cluster/connection.ts'
import type { DeployEvent } from './events.ts'

/** What every operation on a cluster takes. */
export interface ClusterOptions {
  connection?: ConnectionOptions | undefined
  /** The namespace for objects that have none. The default is the context's. */
  namespace?: string | undefined
  /** Milliseconds for all the work on the cluster; 0 for no limit. The default is five minutes. */
  timeout?: number | undefined
  /** Leave Secret values in the server's messages. */
  showSecrets?: boolean | undefined
  /** Called for each event, in order. If it throws, the run stops. */
  onEvent?: ((event: DeployEvent) => void) | undefined
  signal?: AbortSignal | undefined
}

export interface ApplyOptions extends ClusterOptions {
  /** With `namespace`, accept objects that name another. */
  otherNamespaces?: boolean | undefined
  /** Create the namespaces that the objects go into, if they are missing. */
  createNamespace?: boolean | undefined
  /** Report what would happen, and write nothing. */
  dryRun?: boolean | undefined
  /** Whether the server tries everything before the first write. The default is true. */
  preflight?: boolean | undefined
  /** Whether Helm hooks run. The default is true. */
  hooks?: boolean | undefined
  /** Whether to wait until everything is ready. The default is true. */
  wait?: boolean | undefined
  /** Take fields away from controllers. */
  forceConflicts?: boolean | undefined
  /** Delete and create an object whose immutable field changes. */
  recreate?: boolean | undefined
  /** Take over objects that belong to a Helm release. */
  adopt?: boolean | undefined
  allowEmpty?: boolean | undefined
}
