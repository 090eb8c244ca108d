import { byText, groupBy } from '../base/collections.ts'
import { type Fault, refuse } from '../base/errors.ts'
import { command } from '../cli/args/command.ts'
import { CRDS, EACH_BUILD, INPUT, MATCH, RES } from '../cli/args/flags.ts'
import { jsonLines } from '../cli/format/json.ts'
import type { InputArgs } from '../cli/input/sources.ts'
import { OBJECTS, TreeInput } from '../cli/input/tree.ts'
import { unreadImages } from '../cli/input/unread-images.ts'
import { editOptionsOf } from '../cli/run/filter.ts'
import { formatFlag, type Formats, runReport } from '../cli/run/report.ts'
import { printable, table } from '../cli/terminal/terminal.ts'
import { MentionNotes } from '../kube/pods/image-mentions.ts'
import type { EditOptions } from '../kube/select/selection.ts'
import { images } from '../reports/images.ts'

type Images = Awaited<ReturnType<typeof images>>

const FORMATS = {
  text: (all) => all.map(({ image }) => `${printable(image)}\n`),
  table(all, colors) {
    const hasBuilds = all.some(({ uses }) => uses.some(({ build }) => build !== undefined))
    const rows = all.flatMap(({ image, uses }) =>
      uses.map(({ namespace = '', kind, name, file, container = '', build = '' }) => [
        image,
        namespace,
        file ?? `${kind}/${name}`,
        container,
        ...(hasBuilds ? [build] : []),
      ]),
    )
    const head = ['IMAGE', 'NAMESPACE', 'OBJECT', 'CONTAINER', ...(hasBuilds ? ['BUILD'] : [])]
    return rows.length > 0 ? [table([head, ...rows], colors)] : []
  },
  json: (all) => jsonLines({ images: all }),
} satisfies Formats<Images>

export default command({
  meta: { name: 'images', description: 'List the images that are used' },
  examples: ['kq images -f shop.yaml', 'kq images -o table -f shop.yaml'],
  args: {
    ...RES,
    output: formatFlag(FORMATS, 'table and json say where each is used'),
    ...MATCH,
    ...INPUT,
    ...EACH_BUILD,
    ...CRDS,
  },
  async run(args, session) {
    const options = editOptionsOf(args, args.res, session)
    const result = await (args['each-build'] ? ofBuilds : ofFiles)(args, options)
    return runReport(session, args.output, { result, exitCode: 0, formats: FORMATS })
  },
})

async function ofFiles(args: InputArgs, options: EditOptions): Promise<Images> {
  const input = new TreeInput(args, [...OBJECTS, 'values'])
  const found = await images(input.read(options), options)
  const mentions = new MentionNotes()
  for (const { image, where } of unreadImages(input)) mentions.add(image, () => where)
  mentions.tell(options, 'is not listed')
  return found
}

async function ofBuilds(args: InputArgs, options: EditOptions): Promise<Images> {
  const { mapUnits, unitsIn } = await import('../cli/builds/units.ts')
  const faults: Fault[] = []
  const lists = await mapUnits(unitsIn(args, options), async ({ name, build }) => {
    const built = await build()
    if (Array.isArray(built))
      return (await images(built, options)).map(({ image, uses }) => ({
        image,
        uses: uses.map((use) => ({ ...use, build: name })),
      }))
    const fault = {
      where: built.file,
      what: `it does not build, so its images are not listed: ${built.why}`,
      hint: 'Mend it, or leave it out with --exclude.',
    }
    if (built.isBroken) faults.push(fault)
    else options.warn?.(fault)
    return []
  })
  refuse(faults)
  const merged = [...groupBy(lists.flat(), ({ image }) => image)].sort(([a], [b]) => byText(a, b))
  return merged.map(([image, all]) => ({ image, uses: all.flatMap(({ uses }) => uses) }))
}
