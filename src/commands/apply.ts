import { parseDuration } from '../base/duration.ts'
import { CONNECTION, connectionOf } from '../cli/cluster-flags.ts'
import { command } from '../cli/command.ts'
import { showDeploy } from '../cli/deploy-output.ts'
import { INPUT } from '../cli/flags.ts'
import { readInput } from '../cli/input.ts'

export default command({
  meta: {
    name: 'apply',
    description: 'Apply the stream to a cluster, and wait until it is ready',
    sideEffects: true,
  },
  examples: [
    'helm template shop ./chart | kq hydrate | kq apply -n shop --create-namespace',
    'kq apply --dry-run -f shop.yaml',
    "kq apply --from 'helm template shop ./chart | kq hydrate'",
  ],
  args: {
    namespace: { type: 'string', alias: 'n', description: 'The namespace for objects that have none' },
    'other-namespaces': { type: 'boolean', description: 'With -n, accept objects that name another' },
    'create-namespace': { type: 'boolean', description: 'Create the namespaces that are missing' },
    'dry-run': { type: 'boolean', description: 'Say what would happen, and write nothing' },
    preflight: {
      type: 'boolean',
      default: true,
      description: "Skip the server's dry run before the first write",
    },
    hooks: { type: 'boolean', default: true, description: 'Run no Helm hooks' },
    wait: { type: 'boolean', default: true, description: 'Do not wait until everything is ready' },
    timeout: {
      type: 'string',
      default: '5m',
      valueHint: 'DURATION',
      description: 'For the whole run; 0 for no limit',
    },
    'force-conflicts': { type: 'boolean', description: 'Take fields away from controllers' },
    recreate: { type: 'boolean', description: 'Delete and create an object whose immutable field changes' },
    adopt: { type: 'boolean', description: 'Take over objects that belong to a Helm release' },
    'allow-empty': { type: 'boolean', description: 'Accept a stream without objects' },
    'show-secrets': { type: 'boolean', description: "Leave Secret values in the server's messages" },
    output: {
      type: 'enum',
      alias: 'o',
      options: ['text', 'json'],
      default: 'text',
      description: 'json gives a line per event',
    },
    ...INPUT,
    ...CONNECTION,
  },
  replaced: {
    '--server-side': 'kq always applies on the server. Leave it out.',
    '--force': 'Use --force-conflicts to take fields over, or --recreate for immutable ones.',
    '-R': 'Folders are always read recursively. Leave it out.',
    '--recursive': 'Folders are always read recursively. Leave it out.',
  },
  async run(args, session) {
    const { namespace, preflight, hooks, wait, recreate, adopt } = args
    const options = {
      namespace,
      preflight,
      hooks,
      wait,
      recreate,
      adopt,
      connection: connectionOf(args),
      timeout: parseDuration(args.timeout, '--timeout'),
      otherNamespaces: args['other-namespaces'],
      createNamespace: args['create-namespace'],
      dryRun: args['dry-run'],
      forceConflicts: args['force-conflicts'],
      allowEmpty: args['allow-empty'],
      showSecrets: args['show-secrets'],
    }
    const { apply } = await import('../deploy/apply.ts')
    return showDeploy(session, (listening) => apply(readInput(args), { ...options, ...listening }))
  },
})
