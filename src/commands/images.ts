import { command } from '../cli/args/command.ts'
import { CRDS, INPUT, MATCH, RES } from '../cli/args/flags.ts'
import { jsonLines } from '../cli/format/json.ts'
import { readInput } from '../cli/input/input.ts'
import { editOptionsOf } from '../cli/run/filter.ts'
import { formatFlag, runReport, type Formats } from '../cli/run/report.ts'
import { printable, table } from '../cli/terminal/terminal.ts'
import { images } from '../reports/images.ts'

const FORMATS = {
  text: (all) => all.map(({ image }) => `${printable(image)}\n`),
  table(all, colors) {
    const rows = all.flatMap(({ image, uses }) =>
      uses.map(({ namespace = '', kind, name, container = '' }) => [
        image,
        namespace,
        `${kind}/${name}`,
        container,
      ]),
    )
    return rows.length > 0 ? [table([['IMAGE', 'NAMESPACE', 'OBJECT', 'CONTAINER'], ...rows], colors)] : []
  },
  json: (all) => jsonLines({ images: all }),
} satisfies Formats<Awaited<ReturnType<typeof images>>>

export default command({
  meta: { name: 'images', description: 'List the images that are used' },
  examples: ['kq images -f shop.yaml', 'kq images -o table -f shop.yaml'],
  args: {
    ...RES,
    output: formatFlag(FORMATS, 'table and json say where each is used'),
    ...MATCH,
    ...INPUT,
    ...CRDS,
  },
  async run(args, session) {
    const options = editOptionsOf(args, args.res, session)
    const result = await images(readInput(args), options)
    return runReport(session, args.output, { result, exitCode: 0, formats: FORMATS })
  },
})
