// `kq helm`: from its arguments to a stream, or to helm's own message and no output at all.
import { existsSync } from 'node:fs'
import { UserError } from '../../base/errors.ts'
import type { ConnectionOptions } from '../../cluster/connection.ts'
import { loadKubeconfig } from '../../cluster/kubeconfig.ts'
import { checkReleaseName } from '../../deploy/model/record.ts'
import { withCluster } from '../../deploy/status/releases.ts'
import { Masker } from '../../kube/object/secrets.ts'
import { parseResources } from '../../kube/stream/read.ts'
import { checkNamespace } from '../../kube/syntax/names.ts'
import { textIn } from '../../yaml/value/values.ts'
import { writeStream } from '../run/filter.ts'
import { writeStderr } from '../terminal/descriptors.ts'
import type { Session } from '../terminal/session.ts'
import { helmArgumentsOf } from './arguments.ts'
import { Helm } from './program.ts'
import { renderOffline, renderOnline, valuesOf } from './render.ts'

interface HelmCommand {
  words: string[]
  namespace: string | undefined
  offline: boolean | undefined
  decrypt: boolean | undefined
  connection: ConnectionOptions
}

export async function runHelm(
  { words, namespace, offline, decrypt, connection }: HelmCommand,
  session: Session,
): Promise<void> {
  const given = helmArgumentsOf(words)
  checkReleaseName(given.release)
  if (namespace !== undefined) checkNamespace(namespace)
  const chart = { given, values: await valuesOf(given, decrypt), helm: new Helm() }
  // For a chart on disk, the flag can be meant only for the cluster.
  const isInsecure =
    given.has('insecure-skip-tls-verify') && existsSync(given.chart) && !given.has('dependency-update')
  const options = {
    namespace,
    timeout: 0,
    connection: isInsecure ? { ...connection, insecureSkipTlsVerify: true } : connection,
  }
  const { code, stdout, stderr } = offline
    ? await renderOffline(chart, namespace ?? contextNamespace(connection))
    : await withCluster(options, (run) => renderOnline(chart, run)).catch(suggestOffline)
  writeStderr(new Masker().mask(stderr))
  if (code !== 0) {
    const how = typeof code === 'number' ? `exited with ${code}` : `was killed by ${code}`
    throw new UserError({
      what: `helm ${how}, so nothing was written`,
      hint: 'Its own message, above, says what went wrong.',
    })
  }
  await writeStream(parseResources(stdout, `helm ${given.chart}`), session)
}

/** Offline, there need be no kubeconfig at all. */
function contextNamespace({ kubeconfig, context }: ConnectionOptions): string {
  const config = loadKubeconfig(kubeconfig, process.env)
  return textIn(config.context.get(context ?? config.currentContext ?? '')?.fields, 'namespace') || 'default'
}

function suggestOffline(error: unknown): never {
  if (!(error instanceof UserError)) throw error
  const offline = 'To render with no cluster, pass --offline.'
  throw new UserError(
    error.faults.map((fault) =>
      /helm/i.test(fault.hint ?? '')
        ? fault
        : { ...fault, hint: [fault.hint, offline].filter(Boolean).join(' ') },
    ),
  )
}
