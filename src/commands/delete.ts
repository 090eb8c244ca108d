import { UserError } from '../base/errors.ts'
import { CONNECTIONS } from '../cli/args/cluster-flags.ts'
import { command, section } from '../cli/args/command.ts'
import { INPUT } from '../cli/args/flags.ts'
import { A_RELEASE, PARALLEL, PLACING, RECORDING, RUNNING, TEAM } from '../cli/deploy/flags.ts'
import { namesInput, sourcesOf } from '../cli/input/sources.ts'

export default command({
  meta: {
    name: 'delete',
    description: "Delete a stream's objects, or a release, from a cluster",
    sideEffects: true,
  },
  examples: ['kq delete --release shop', 'kq get services -f shop.yaml | kq delete --dry-run'],
  mostUsed: ['release', 'file', 'namespace', 'purge', 'dry-run'],
  args: {
    ...PLACING,
    ...RUNNING,
    ...section('Release', {
      release: { type: 'string', valueHint: 'NAME', description: 'Delete this release, and read no stream' },
      purge: { type: 'boolean', needs: [A_RELEASE], description: 'Delete its history too' },
    }),
    ...RECORDING,
    'prune-all': { ...RECORDING['prune-all'], needs: [] },
    ...TEAM,
    ...INPUT,
    ...CONNECTIONS,
    ...PARALLEL,
  },
  replaced: { '--ignore-not-found': 'An object that is not there is never a fault. Leave it out.' },
  async run(args, session) {
    const ofRelease = args.release !== undefined
    if (ofRelease && namesInput(args))
      throw new UserError({
        what: 'it deletes a release or a stream, not both',
        hint: 'Leave out --release, or the input.',
      })
    const { runDeploy } = await import('../cli/deploy/run-deploy.ts')
    return runDeploy(args, session, {
      sources: ofRelease ? undefined : () => sourcesOf(args),
      request: (input) => ({ verb: 'delete', input }),
      options: { purge: args.purge },
    })
  },
})
