import { command } from '../cli/args/command.ts'
import { CRDS, INPUT, MATCH, RES } from '../cli/args/flags.ts'
import { readInput } from '../cli/input/input.ts'
import { editOptionsOf } from '../cli/run/filter.ts'
import { printable, table } from '../cli/terminal/terminal.ts'
import { images } from '../reports/images.ts'
import { toJson } from '../yaml/value/json.ts'

export default command({
  meta: { name: 'images', description: 'List the images that are used' },
  examples: ['kq images -f shop.yaml', 'kq images -o table -f shop.yaml'],
  args: {
    ...RES,
    output: {
      type: 'enum',
      alias: 'o',
      options: ['text', 'table', 'json'],
      default: 'text',
      description: 'table and json say where each is used',
    },
    ...MATCH,
    ...INPUT,
    ...CRDS,
  },
  async run(args, session) {
    const options = editOptionsOf(args, args.res, session)
    const all = await images(readInput(args), options)
    if (args.output === 'json') return session.stdout.write(`${toJson({ images: all }, 2)}\n`)
    if (args.output === 'text' || all.length === 0)
      return session.stdout.write(all.map(({ image }) => `${printable(image)}\n`))
    const rows = all.flatMap(({ image, uses }) =>
      uses.map(({ namespace = '', kind, name, container = '' }) => [
        image,
        namespace,
        `${kind}/${name}`,
        container,
      ]),
    )
    return session.stdout.write(
      table([['IMAGE', 'NAMESPACE', 'OBJECT', 'CONTAINER'], ...rows], session.colors),
    )
  },
})
