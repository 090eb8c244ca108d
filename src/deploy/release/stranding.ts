import type { Client } from '../../cluster/client.ts'
import { type Address, getObject } from '../../cluster/objects.ts'
import { UserError } from '../../base/errors.ts'
import { unless } from '../../cluster/errors.ts'

/**
 * In a pod, a context without a namespace means the pod's. A release in `default` would then be left behind, and a
 * second one made beside it. `record` is where its record is looked for now.
 */
export async function refuseStranding(client: Client, record: Address): Promise<void> {
  const { isPodNamespace, namespace } = client.connection
  if (!isPodNamespace || record.namespace !== namespace) return
  // Who may not read it there cannot have made it there.
  if (!(await getObject(client, { ...record, namespace: 'default' }).catch(unless(403)))) return
  throw new UserError({
    what: `the context names no namespace, which in this pod means ${namespace}, but the release exists in default`,
    hint: `Pass -n default to go on with it, or -n ${namespace} for another.`,
  })
}
