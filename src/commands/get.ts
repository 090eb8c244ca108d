import { UserError } from '../base/errors.ts'
import { command } from '../cli/args/command.ts'
import { MATCH, matchOf, RES, STREAM } from '../cli/args/flags.ts'
import { OBJECTS, readReportInput } from '../cli/input/tree.ts'
import { optionsOf, runFilter } from '../cli/run/filter.ts'
import { printable, table } from '../cli/terminal/terminal.ts'
import { kubectlName } from '../kube/object/identity.ts'
import { parsePath } from '../kube/select/paths.ts'
import { matching } from '../kube/select/selection.ts'
import { valuesAt } from '../reports/listing.ts'
import { get } from '../transforms/select.ts'

export default command({
  meta: {
    name: 'get',
    description: 'Keep the objects that match, or print their names or values',
    sideEffects: false,
  },
  examples: [
    'kq get deploy -f shop.yaml',
    "kq get 'deploy/shop-*' -o name -f shop.yaml",
    'kq get secret/shop-db --path stringData.POSTGRES_PASSWORD -f shop.yaml',
  ],
  args: {
    ...RES,
    path: { type: 'string', multiple: true, description: 'Print the raw values at this path, one a line' },
    decode: { type: 'boolean', description: "With --path, decode a Secret's base64" },
    ...MATCH,
    ...STREAM,
    output: { ...STREAM.output, options: ['yaml', 'json', 'name', 'table'] },
  },
  async run(args, session) {
    const paths = args.path.map(parsePath)
    const lists = paths.length > 0 || args.output === 'name' || args.output === 'table'
    if (args.decode && paths.length === 0) {
      throw new UserError({
        what: '--decode needs --path',
        hint: 'Try: kq get secret/db --path data.password --decode',
      })
    }
    if ((paths.length > 0 && args.output !== 'yaml') || (lists && (args['in-place'] || args.check))) {
      throw new UserError({ what: '--path, -o and -i each choose the output', hint: 'Keep one of them.' })
    }
    const match = matchOf(args, args.res)
    const options = optionsOf(args, session)
    if (!lists) return runFilter(args, session, get(match, options))

    const rows = [['NAMESPACE', 'KIND', 'NAME', 'APIVERSION']]
    const lines: (string | Buffer)[] = []
    for await (const resource of matching({ ...options, match })(
      readReportInput(args, [...OBJECTS, 'encrypted', 'configuration'], session.notices),
    )) {
      if (args.output === 'table')
        rows.push([resource.namespace ?? '', resource.kind, resource.name, resource.apiVersion])
      if (args.output === 'name') lines.push(printable(kubectlName(resource)))
      for (const path of paths)
        for (const value of valuesAt(resource, path, args.decode === true)) lines.push(value)
    }
    if (rows.length > 1) await session.stdout.write(table(rows, session.colors))
    session.stdout.send(Buffer.concat(lines.flatMap((line) => [Buffer.from(line), Buffer.from('\n')])))
    return 0
  },
})
