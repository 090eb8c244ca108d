import { command } from '../cli/command.ts'
import { optionsOf, runFilter } from '../cli/filter.ts'
import { STREAM } from '../cli/flags.ts'
import { VARIABLES, variablesOf } from '../cli/variables.ts'
import { hydrate } from '../transforms/hydrate.ts'

export default command({
  meta: {
    name: 'hydrate',
    description: 'Make a rendered stream ready to apply: placeholders, namespaces, checksums',
  },
  examples: [
    'helm template shop ./chart | kq hydrate -n shop | kq apply',
    'kq hydrate --var TAG=1.10 --env-file prod.env -f shop.yaml',
  ],
  args: {
    namespace: { type: 'string', alias: 'n', description: 'The namespace for objects that have none' },
    checksums: { type: 'boolean', default: true, description: 'Add no config checksums to workloads' },
    'allow-empty': { type: 'boolean', description: 'Accept a stream without objects' },
    ...VARIABLES,
    unset: {
      type: 'enum',
      options: ['error', 'keep', 'empty'],
      default: 'error',
      section: 'Variables',
      description: 'What becomes of a name without a value',
    },
    ...STREAM,
  },
  async run(args, session) {
    const { namespace, checksums, unset } = args
    const options = { ...optionsOf(args, session), ...(await variablesOf(args, session)) }
    return runFilter(
      args,
      session,
      hydrate({ ...options, namespace, checksums, unset, allowEmpty: args['allow-empty'] }),
    )
  },
})
