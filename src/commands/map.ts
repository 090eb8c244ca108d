import { command } from '../cli/args/command.ts'
import { MATCH, RES, STREAM } from '../cli/args/flags.ts'
import { readFiles } from '../cli/input/input.ts'
import { editOptionsOf, runFilter } from '../cli/run/filter.ts'
import { mapRules } from '../transforms/fields/map-rules.ts'
import { map } from '../transforms/fields/map.ts'

export default command({
  meta: { name: 'map', description: 'Build documents from others, by rules in a file', idempotent: false },
  examples: [
    'kq map rules.yaml -f inventory.yaml',
    'kq map settings.json --at mapping.rules --merge deployments -f shop.yaml',
  ],
  args: {
    rules: { type: 'positional', required: true, description: 'A YAML or JSON file with a list of rules' },
    ...RES,
    at: { type: 'string', valueHint: 'PATH', description: 'Where in that file the list is' },
    merge: { type: 'boolean', description: 'Write the result into each document, rather than in its place' },
    ...MATCH,
    ...STREAM,
  },
  run: (args, session) =>
    runFilter(
      args,
      session,
      map(mapRules(readFiles([args.rules]), args.at), {
        ...editOptionsOf(args, args.res, session),
        merge: args.merge,
      }),
    ),
})
