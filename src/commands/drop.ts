import { command } from '../cli/args/command.ts'
import { MATCH, matchOf, RES, STREAM } from '../cli/args/flags.ts'
import { optionsOf, runFilter } from '../cli/run/filter.ts'
import { drop } from '../transforms/select.ts'

export default command({
  meta: { name: 'drop', description: 'Remove the objects that match any one criterion' },
  examples: ['kq drop secrets -f shop.yaml', 'kq drop --annotation helm.sh/hook=test -f shop.yaml'],
  mostUsed: ['file', 'selector', 'namespace', 'where', 'in-place'],
  args: { ...RES, ...MATCH, ...STREAM },
  run: (args, session) => runFilter(args, session, drop(matchOf(args, args.res), optionsOf(args, session))),
})
