import { command } from '../cli/command.ts'
import { editOptionsOf, runFilter } from '../cli/filter.ts'
import { MATCH, RES, STREAM } from '../cli/flags.ts'
import { setNamespace } from '../transforms/set-namespace.ts'

export default command({
  meta: { name: 'set-namespace', description: 'Move objects to a namespace, with the references to them' },
  examples: [
    'kq set-namespace prod -f shop.yaml',
    'kq hydrate -n dev -f shop.yaml | kq set-namespace prod -n dev',
  ],
  args: {
    to: { type: 'positional', required: true, valueHint: 'NAMESPACE', description: 'Where they go' },
    ...RES,
    'if-missing': { type: 'boolean', description: 'Only fill in the objects that have none' },
    ...MATCH,
    namespace: { ...MATCH.namespace, alias: ['n', 'old-namespace'] },
    ...STREAM,
  },
  run: (args, session) =>
    runFilter(
      args,
      session,
      setNamespace(args.to, { ...editOptionsOf(args, args.res, session), ifMissing: args['if-missing'] }),
    ),
})
