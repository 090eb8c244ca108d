import { command } from '../cli/args/command.ts'
import { STREAM } from '../cli/args/flags.ts'
import { ANY_YAML } from '../cli/input/tree.ts'
import { optionsOf, runFilter } from '../cli/run/filter.ts'
import { givenVariables, VARIABLES } from '../cli/sources/variables.ts'
import { subst } from '../transforms/variables/subst.ts'

export default command({
  meta: { name: 'subst', description: 'Fill ${NAME} from variables, and spare the scripts' },
  examples: ['kq subst --env-file prod.env -f shop.yaml', 'TAG=1.10 kq subst --only TAG -f shop.yaml'],
  args: {
    ...VARIABLES,
    env: {
      type: 'boolean',
      section: 'Variables',
      description: 'Read the environment even with --env-file; --no-env never does',
    },
    only: {
      type: 'string',
      multiple: true,
      commas: true,
      section: 'Variables',
      valueHint: 'NAME,...',
      description: 'Touch no other names',
    },
    unset: {
      type: 'enum',
      options: ['error', 'keep', 'empty'],
      section: 'Variables',
      description: 'What becomes of a name without a value, wherever it stands',
    },
    ...STREAM,
  },
  async run(args, session) {
    const { only, unset } = args
    const environment = (args.env ?? args['env-file'].length === 0) ? process.env : undefined
    const options = {
      variables: await givenVariables(args, session),
      prefixes: args['env-prefix'],
      environment,
      only,
      unset,
    }
    return runFilter(args, session, subst({ ...optionsOf(args, session), ...options }), { takes: ANY_YAML })
  },
})
