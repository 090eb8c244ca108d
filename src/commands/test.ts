import { CONNECTION } from '../cli/args/cluster-flags.ts'
import { command } from '../cli/args/command.ts'
import { AUDIT, HOME, RUNNING, runOptionsOf, TIMEOUT } from '../cli/deploy/flags.ts'
import { hookOf } from '../deploy/model/hooks.ts'

export default command({
  meta: {
    name: 'test',
    description: 'Run the test hooks of a release, and show their logs; exit 1 if one fails',
    idempotent: false,
    sideEffects: true,
  },
  examples: ['kq test shop'],
  args: {
    name: { type: 'positional', required: true, description: 'The release' },
    ...HOME,
    'dry-run': RUNNING['dry-run'],
    logs: {
      type: 'boolean',
      default: true,
      description: 'Show only the end of the log of a test that fails',
    },
    ...TIMEOUT,
    'show-secrets': RUNNING['show-secrets'],
    output: RUNNING.output,
    ...AUDIT,
    ...CONNECTION,
  },
  async run(args, session) {
    const [{ readDeployed }, { runDeploy }] = await Promise.all([
      import('../deploy/status/releases.ts'),
      import('../cli/deploy/run-deploy.ts'),
    ])
    const input = await readDeployed(args.name, runOptionsOf(args))
    if (!input.some((resource) => hookOf(resource)?.events.includes('test')))
      session.note(`release ${args.name} has no test hooks`)
    return runDeploy(args, session, {
      request: () => ({ verb: 'test', input }),
      options: { allowEmpty: true, otherNamespaces: true },
    })
  },
})
