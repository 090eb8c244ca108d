import { command } from '../cli/command.ts'
import { editOptionsOf, runFilter } from '../cli/filter.ts'
import { MATCH, RES, STREAM } from '../cli/flags.ts'
import { remove } from '../transforms/remove.ts'

export default command({
  meta: { name: 'remove', description: 'Remove keys and list items by path' },
  examples: [
    "kq remove '@pod.containers[*].resources' -f shop.yaml",
    'kq remove spec.replicas deploy --path \'metadata.labels["a.b/c"]\' -f shop.yaml',
  ],
  args: {
    first: { type: 'positional', required: false, valueHint: 'PATH', description: 'What to remove' },
    ...RES,
    path: { type: 'string', multiple: true, description: 'Remove this too' },
    ...MATCH,
    ...STREAM,
  },
  run: (args, session) =>
    runFilter(
      args,
      session,
      remove([args.first ?? [], args.path].flat(), editOptionsOf(args, args.res, session)),
    ),
})
