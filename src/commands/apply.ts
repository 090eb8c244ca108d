import { CONNECTIONS } from '../cli/args/cluster-flags.ts'
import { command } from '../cli/args/command.ts'
import { INPUT } from '../cli/args/flags.ts'
import { PARALLEL, PLACING, RELEASE, RUNNING, TEAM, WRITING } from '../cli/deploy/flags.ts'
import { sourcesOf } from '../cli/input/sources.ts'

export default command({
  meta: {
    name: 'apply',
    description: 'Apply the stream to a cluster, and wait until it is ready',
    sideEffects: true,
  },
  examples: [
    'helm template shop ./chart | kq hydrate | kq apply -n shop --create-namespace',
    'kq apply --dry-run -f shop.yaml',
    "kq apply --release shop --atomic --from 'helm template shop ./chart | kq hydrate'",
  ],
  mostUsed: ['file', 'namespace', 'create-namespace', 'release', 'atomic', 'dry-run', 'timeout'],
  args: { ...PLACING, ...RUNNING, ...WRITING, ...RELEASE, ...TEAM, ...INPUT, ...CONNECTIONS, ...PARALLEL },
  replaced: {
    '--server-side': 'kq always applies on the server. Leave it out.',
    '--force': 'Use --force-conflicts to take fields over, or --recreate for immutable ones.',
    '-R': 'Folders are always read recursively. Leave it out.',
    '--recursive': 'Folders are always read recursively. Leave it out.',
  },
  async run(args, session) {
    const { applying, runDeploy } = await import('../cli/deploy/run-deploy.ts')
    return runDeploy(args, session, { sources: () => sourcesOf(args), request: applying })
  },
})
