// The flags that give variables their values.
import type { Variables } from '../../transforms/variables/variables.ts'
import { section } from '../args/command.ts'
import { splitPair } from '../args/flags.ts'
import { splitPaths } from '../input/files.ts'
import { readText } from '../input/text.ts'
import type { Session } from '../terminal/session.ts'

export const VARIABLES = section('Variables', {
  var: {
    type: 'string',
    multiple: true,
    valueHint: 'NAME=VALUE',
    description: 'Set a variable; the strongest source',
  },
  'env-file': {
    type: 'string',
    multiple: true,
    valueHint: 'FILE',
    description: 'Read variables from a file; a later one wins',
  },
  env: { type: 'boolean', default: true, description: 'Leave out the environment, the weakest source' },
  'env-prefix': {
    type: 'string',
    multiple: true,
    commas: true,
    alias: 'e',
    valueHint: 'PREFIX',
    description: 'Try PREFIX in front of each name first',
  },
})

/** What was given by `--var` and `--env-file`, the strongest first. */
export async function givenVariables(
  args: { var: string[]; 'env-file': string[]; decrypt?: boolean | undefined },
  session: Session,
): Promise<Variables[]> {
  const pairs = Object.fromEntries(
    args.var.map((pair, index) => splitPair(pair, `--var number ${index + 1}`)),
  )
  if (args['env-file'].length === 0) return [pairs]
  const [{ parseEnvFile }, { readerOf }] = await Promise.all([
    import('./env-file.ts'),
    import('../input/decrypt.ts'),
  ])
  const files = splitPaths(args['env-file']).map((path) =>
    parseEnvFile(readText(path, readerOf(args)), path, session.notices),
  )
  return [pairs, ...files.reverse()]
}

export async function variablesOf(
  args: {
    var: string[]
    'env-file': string[]
    env: boolean
    'env-prefix': string[]
    decrypt?: boolean | undefined
  },
  session: Session,
): Promise<{ variables: Variables[]; prefixes: string[] }> {
  const given = await givenVariables(args, session)
  return { variables: args.env ? [...given, process.env] : given, prefixes: args['env-prefix'] }
}
