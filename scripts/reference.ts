// Prints the command reference, from the same definitions as the help.
import { groupBy } from '../src/base/collections.ts'
import { flagRow, usage, visibleFlags } from '../src/cli/args/help.ts'
import { loadCommands } from '../src/commands/index.ts'

const commands = await loadCommands()
const row = ([name, flag]) => {
  const [term, meaning] = flagRow(name, flag).map((cell) => cell.replaceAll('|', '\\|'))
  return `| \`${term}\` | ${meaning} |`
}
const table = (rows) => ['| Argument | Meaning |', '|---|---|', ...rows].join('\n')

// A heading of the help that several commands have, row for row, is printed once.
const sectionsOf = (command) => [...groupBy(visibleFlags(command), ([, flag]) => flag.section)]
const uses = groupBy(
  commands.flatMap((command) => visibleFlags(command).filter(([, flag]) => flag.section)),
  row,
)
const isShared = (flag) => flag[1].section && (uses.get(row(flag))?.length ?? 0) > 1

const pages = commands.map((command) => {
  const own = visibleFlags(command).filter((flag) => !isShared(flag))
  const shared = sectionsOf(command).flatMap(([heading, flags]) => {
    const names = flags.filter(isShared).map(([name]) => name)
    const all = [...uses.values()].filter(([flag]) => isShared(flag) && flag[1].section === heading)
    const some = names.length < all.length ? ` (${names.join(', ')})` : ''
    return names.length > 0 && heading !== 'General' ? `[${heading}](#${heading.toLowerCase()})${some}` : []
  })
  return [
    `## ${command.meta.name}`,
    `${command.meta.description}.`,
    ['```text', usage(command), '```'].join('\n'),
    ['```sh', ...command.examples, '```'].join('\n'),
    own.length > 0 && table(own.map(row)),
    shared.length > 0 && `Shared flags: ${shared.join('; ')}.`,
  ]
})
const shared = groupBy([...uses.values()].map(([flag]) => flag).filter(isShared), ([, flag]) => flag.section)
const parts = [
  '# Command reference',
  'Generated from the command definitions by `npm run docs`. Every command takes the [general flags](#general).',
  ...pages.flat(),
  '## Shared flags',
  ...[...shared].flatMap(([heading, flags]) => [`### ${heading}`, table(flags.map(row))]),
]
console.log(parts.filter(Boolean).join('\n\n'))
