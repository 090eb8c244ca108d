import { command } from '../cli/command.ts'
import { runFilter } from '../cli/filter.ts'
import { STREAM } from '../cli/flags.ts'
import { fmt } from '../transforms/format.ts'

export default command({
  meta: { name: 'fmt', description: 'Put fields in the canonical order' },
  examples: ['kq fmt -i -f manifests/', 'kq fmt --block -f shop.yaml'],
  args: {
    block: { type: 'boolean', description: 'Also turn flow style and JSON into block YAML' },
    ...STREAM,
  },
  run: (args, session) => runFilter(args, session, fmt(args)),
})
