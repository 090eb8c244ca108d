import { UserError } from '../base/errors.ts'
import { Client } from './client.ts'
import { resolveConnection, type ConnectionOptions } from './connection.ts'
import { discover, type Endpoint } from './discovery.ts'
import { ApiError, Unreachable } from './errors.ts'
import type { Environment } from './kubeconfig.ts'

/** For a command that wants nothing of a cluster but its kinds. */
export async function servedKinds(options: ConnectionOptions, env: Environment): Promise<Endpoint[]> {
  const client = new Client(resolveConnection(options, env))
  try {
    return (await discover(client)).all()
  } catch (error) {
    if (error instanceof Unreachable) throw new UserError({ what: error.message, hint: error.hint })
    throw error instanceof ApiError
      ? new UserError({ what: `discovery failed: ${error.message}`, hint: 'Check the context.' })
      : error
  } finally {
    client.close()
  }
}
