import { parseCount } from '../base/count.ts'
import { showDuration } from '../base/duration.ts'
import { command } from '../cli/args/command.ts'
import { parseTime, TEXT_OR_JSON } from '../cli/args/flags.ts'
import { readRuleFiles } from '../cli/input/input.ts'
import { showRows } from '../cli/terminal/rows.ts'

export default command({
  meta: { name: 'windows', description: 'Show the coming slots in which deploys are allowed' },
  examples: ['kq windows windows.yaml', 'kq windows windows.yaml --at 2027-03-26 --count 3 -o json'],
  args: {
    files: {
      type: 'positional',
      required: true,
      multiple: true,
      valueHint: 'FILE',
      description: 'The windows',
    },
    count: { type: 'string', default: '10', valueHint: 'N', description: 'How many slots' },
    at: { type: 'string', valueHint: 'TIME', description: 'In place of now' },
    release: { type: 'string', valueHint: 'NAME', description: 'Only the windows for this release' },
    namespace: { type: 'string', alias: 'n', description: 'Only the windows for this namespace' },
    context: { type: 'string', valueHint: 'NAME', description: 'Only the windows for this context' },
    output: TEXT_OR_JSON,
  },
  async run(args, session) {
    const now = args.at === undefined ? Date.now() : parseTime(args.at, '--at')
    const count = parseCount(args.count, '--count', 1)
    const { readWindows, showTime, slotsFrom, windowsFor } = await import('../team/gates/windows.ts')
    const only = (name: string | undefined): string[] | undefined => (name === undefined ? undefined : [name])
    const scope = {
      applications: only(args.release),
      namespaces: only(args.namespace),
      clusters: only(args.context),
    }
    const windows = windowsFor(readWindows(readRuleFiles(args.files)), scope)
    const rows = slotsFrom(windows, now, count).map(({ opens, closes }) =>
      session.json
        ? { opens: new Date(opens).toISOString(), closes: closes && new Date(closes).toISOString() }
        : {
            opens: opens === now ? 'open now' : showTime(opens, windows),
            closes: closes ? showTime(closes, windows) : 'no end in sight',
            length: closes && showDuration(closes - opens),
          },
    )
    return showRows(
      session,
      rows,
      ['opens', 'closes', 'length'],
      'deploys are closed, and no opening is in sight',
    )
  },
})
