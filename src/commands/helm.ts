// Helm has flags of these names too, for the chart's repository, and they stay Helm's.
import { CONNECTION, connectionOf } from '../cli/args/cluster-flags.ts'
import { command, type Flag } from '../cli/args/command.ts'
import { DECRYPT } from '../cli/args/flags.ts'

const { username: _user, password: _password, 'insecure-skip-tls-verify': insecure, ...SHARED } = CONNECTION

/** Helm's own name for a flag of the connection works too. */
const orHelms = <const T extends Flag>(flag: T, name: string): T => ({
  ...flag,
  alias: name,
  hiddenAlias: true,
})

export default command({
  meta: {
    name: 'helm',
    description: 'Render a chart with your helm, which sees the cluster as in helm upgrade --install',
  },
  examples: [
    'kq helm shop ./chart -n shop --set replicas=3 | kq hydrate | kq apply --release shop -n shop --create-namespace',
    'kq helm shop ./chart --offline -f values.yaml',
  ],
  args: {
    words: {
      type: 'positional',
      multiple: true,
      passedOn: true,
      required: true,
      valueHint: "RELEASE CHART [HELM'S FLAGS]",
      description: 'Handed on to helm template as they are, so -f is a values file',
    },
    namespace: { type: 'string', alias: 'n', description: "The release's namespace" },
    offline: { type: 'boolean', description: 'Render with no cluster, as helm template does' },
    decrypt: {
      ...DECRYPT.decrypt,
      description: 'Have your sops decrypt the values files that it has encrypted',
    },
    ...SHARED,
    context: orHelms(SHARED.context, 'kube-context'),
    server: orHelms(SHARED.server, 'kube-apiserver'),
    token: orHelms(SHARED.token, 'kube-token'),
    'certificate-authority': orHelms(SHARED['certificate-authority'], 'kube-ca-file'),
    'tls-server-name': orHelms(SHARED['tls-server-name'], 'kube-tls-server-name'),
    as: orHelms(SHARED.as, 'kube-as-user'),
    'as-group': orHelms(SHARED['as-group'], 'kube-as-group'),
    'kube-insecure-skip-tls-verify': insecure,
  },
  replaced: { '--output-dir': 'kq helm writes to stdout. For files, pipe it into kq split.' },
  async run(args, session) {
    const { runHelm } = await import('../cli/helm/run-helm.ts')
    const connection = connectionOf({
      ...args,
      username: undefined,
      password: undefined,
      'insecure-skip-tls-verify': args['kube-insecure-skip-tls-verify'],
    })
    return runHelm({ ...args, connection }, session)
  },
})
