import { collect } from '../base/collections.ts'
import type { Resource } from '../kube/object/resource.ts'
import { deploy } from './deploy.ts'
import type { DeployResult } from './model/events.ts'
import type { ApplyOptions } from './model/options.ts'

/**
 * Makes a cluster hold these objects, by server-side apply. It reads and checks all of them before it writes.
 * Rejects with a `UserError` for bad input, and with a `DeployError` if the cluster refuses or the deploy fails.
 */
export async function apply(
  resources: AsyncIterable<Resource> | Iterable<Resource>,
  options: ApplyOptions = {},
): Promise<DeployResult> {
  return deploy({ verb: 'apply', input: await collect(resources) }, options)
}
