import { command } from '../cli/args/command.ts'
import { CRDS, INPUT, MATCH, REPORT_FORMAT, RES } from '../cli/args/flags.ts'
import { readInput } from '../cli/input/input.ts'
import { editOptionsOf } from '../cli/run/filter.ts'
import { printable } from '../cli/terminal/terminal.ts'
import { count } from '../reports/count.ts'
import { toJson } from '../yaml/value/json.ts'

export default command({
  meta: { name: 'count', description: 'Count the objects' },
  examples: ['kq count deploy -f shop.yaml', 'kq count --group-by-kind -f shop.yaml'],
  args: {
    ...RES,
    'group-by-kind': { type: 'boolean', description: 'A line for each kind' },
    'group-by-namespace': { type: 'boolean', description: 'A line for each namespace' },
    output: { ...REPORT_FORMAT, options: ['text', 'json', 'yaml'] },
    ...MATCH,
    ...INPUT,
    ...CRDS,
  },
  async run(args, session) {
    const options = editOptionsOf(args, args.res, session)
    const { count: total, countByKind, countByNamespace } = await count(readInput(args), options)
    const groups = {
      ...(args['group-by-kind'] && { countByKind }),
      ...(args['group-by-namespace'] && { countByNamespace }),
    }
    if (session.json)
      return session.stdout.write(`${toJson({ count: total, ...(total > 0 && groups) }, 2)}\n`)
    const blocks = Object.values(groups).map((counts) =>
      Object.entries(counts)
        .map(([name, n]) => `${printable(name || '(none)')}: ${n}\n`)
        .join(''),
    )
    return session.stdout.write(blocks.length > 0 ? blocks.filter(Boolean).join('\n') : `${total}\n`)
  },
})
