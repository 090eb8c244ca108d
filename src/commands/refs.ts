import { type Colors, printable } from '../cli/terminal/terminal.ts'
import { graphOf, refsOf } from '../reports/refs/refs.ts'
import { command } from '../cli/args/command.ts'
import { CRDS, INPUT, MATCH, RES } from '../cli/args/flags.ts'
import { WHOLE_OBJECTS, readReportInput } from '../cli/input/tree.ts'
import { collect } from '../base/collections.ts'
import { editOptionsOf } from '../cli/run/filter.ts'
import { jsonLines } from '../cli/format/json.ts'
import { labeller, refsMermaid, refsTree } from '../cli/format/refs.ts'
import { listedSome } from '../base/words.ts'
import { refuseEmpty } from '../kube/stream/stream-checks.ts'
import { runReport } from '../cli/run/report.ts'
import { selectionOf } from '../kube/select/selection.ts'
import { showPath } from '../yaml/tree/path-syntax.ts'

export default command({
  meta: { name: 'refs', description: 'Show who uses what, what nothing uses, and what leads nowhere' },
  examples: [
    'kq refs -f shop.yaml',
    'kq refs secret/shop-db -o mermaid -f shop.yaml',
    'kq refs --broken -f shop.yaml',
  ],
  args: {
    ...RES,
    unused: {
      type: 'boolean',
      description: 'List the ConfigMaps, Secrets, PVCs and ServiceAccounts that nothing uses',
    },
    broken: {
      type: 'boolean',
      description: 'List the names, keys, selectors and ports that lead nowhere; exit 1 if any do',
    },
    output: {
      type: 'enum',
      alias: 'o',
      options: ['text', 'json', 'mermaid'],
      default: 'text',
      description: 'The format',
    },
    'allow-empty': { type: 'boolean', description: 'With --broken, let a stream without objects pass' },
    ...MATCH,
    ...INPUT,
    ...CRDS,
  },
  async run(args, session) {
    const options = editOptionsOf(args, args.res, session)
    // A matcher that does not parse is refused before there is any input.
    selectionOf(options)
    const resources = await collect(readReportInput(args, WHOLE_OBJECTS, session.notices))
    if (args.broken && !args['allow-empty']) refuseEmpty(resources)
    const graph = await graphOf(resources, options)
    const broken = args.broken ? graph.near.filter(({ state }) => state === 'broken') : []
    const unused = args.unused ? graph.unused : []
    const isAll = !args.broken && !args.unused

    for (const [one, by] of args.unused ? graph.doubtful : [])
      session.note(
        `${one.label} is not listed, since an argument, a variable or a field of ${by.label} may name it`,
      )
    const outside = args.broken ? graph.near.filter(({ state }) => state === 'outside') : []
    const names = new Set(
      outside.map(({ target, from }) => (target ? labeller([])(target) : `the pods of ${from.label}`)),
    )
    if (names.size > 0)
      session.note(`not checked, as the cluster or a program may supply them: ${listedSome([...names])}`)

    const label = labeller(resources)
    const lists = (colors: Colors): string[] => [
      ...unused.map((one) => `${label(one)}\n`),
      ...broken.map(
        ({ from, path, why }) =>
          `${colors.bold(printable(from.where(path)))}: ${printable(`${showPath(path)}: ${why}`)}\n`,
      ),
    ]
    return runReport(session, args.output, {
      result: graph,
      exitCode: broken.length > 0 ? 1 : 0,
      formats: {
        text: (_, colors) => (isAll ? refsTree(graph, colors) : lists(colors)),
        json: () => {
          const all = refsOf(graph)
          return jsonLines(
            isAll
              ? all
              : { ...(args.unused && { unused: all.unused }), ...(args.broken && { broken: all.broken }) },
          )
        },
        mermaid: () => refsMermaid(isAll ? graph : { ...graph, links: broken, chosen: unused }),
      },
    })
  },
})
