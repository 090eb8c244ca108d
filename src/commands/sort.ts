import { command } from '../cli/args/command.ts'
import { STREAM } from '../cli/args/flags.ts'
import { runFilter } from '../cli/run/filter.ts'
import { sort } from '../transforms/tidy/sort.ts'

export default command({
  meta: { name: 'sort', description: 'Sort the objects, by default in the order to install them' },
  examples: ['kq sort -f shop.yaml', 'kq sort --by name -f shop.yaml'],
  args: {
    by: {
      type: 'enum',
      options: ['install', 'name', 'kind', 'namespace'],
      default: 'install',
      description: 'What to sort by',
    },
    ...STREAM,
  },
  run: (args, session) => runFilter(args, session, sort(args.by)),
})
