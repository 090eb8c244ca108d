import { parseCount } from '../base/count.ts'
import { CONNECTIONS } from '../cli/args/cluster-flags.ts'
import { command } from '../cli/args/command.ts'
import { HOME, PARALLEL, PRUNING, RECORDING, RUNNING, TEAM, WRITING } from '../cli/deploy/flags.ts'

export default command({
  meta: {
    name: 'rollback',
    description: 'Deploy an earlier revision of a release again',
    idempotent: false,
    sideEffects: true,
  },
  examples: ['kq rollback shop', "kq rollback shop 1 --message 'the new image leaks memory'"],
  mostUsed: ['namespace', 'dry-run', 'timeout'],
  args: {
    name: { type: 'positional', required: true, description: 'The release' },
    revision: {
      type: 'positional',
      required: false,
      description: 'Without it, the last that worked and has other objects',
    },
    ...HOME,
    ...RUNNING,
    ...WRITING,
    // Going back never drops anything from a CRD, and the flag is taken only so that one set of flags serves both.
    'force-crds': { ...WRITING['force-crds'], hidden: true },
    ...PRUNING,
    ...RECORDING,
    ...TEAM,
    ...CONNECTIONS,
    ...PARALLEL,
  },
  async run(args, session) {
    // As in Helm, 0 is the one before.
    const revision = parseCount(args.revision ?? '0', 'REVISION') || undefined
    const { runDeploy } = await import('../cli/deploy/run-deploy.ts')
    return runDeploy({ ...args, release: args.name }, session, {
      request: () => ({ verb: 'rollback', revision }),
    })
  },
})
