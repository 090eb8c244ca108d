// A diff as text for a terminal, or as Markdown for a pull request.
import { counted, listed } from '../../base/words.ts'
import type { Drift } from '../../deploy/dry-run/drift.ts'
import { type Diff, differs, idOf, type Modification } from '../../reports/diff/diff.ts'
import { textIn } from '../../yaml/value/values.ts'
import { type Colors, printable } from '../terminal/terminal.ts'
import { jsonLines } from './json.ts'

const TINTS = { REMOVED: 'red', ADDED: 'green', MODIFIED: 'yellow' } as const

interface Row {
  verb: keyof typeof TINTS
  id: string
  change?: Modification
}

function rowsOf({ deleted, added, modified }: Diff): Row[] {
  const addedId = (object: Diff['added'][number]): string => {
    const [name, prefix, namespace] = ['name', 'generateName', 'namespace'].map((key) =>
      textIn(object, 'metadata', key),
    )
    return idOf({ kind: textIn(object, 'kind') ?? '', name: name ?? prefix ?? '', namespace })
  }
  const rows: Row[] = [
    ...deleted.map((ref) => ({ verb: 'REMOVED' as const, id: idOf(ref) })),
    ...added.map((object) => ({ verb: 'ADDED' as const, id: addedId(object) })),
    ...modified.map((change) => ({ verb: 'MODIFIED' as const, id: idOf(change.objectRef), change })),
  ]
  return rows.map((row) => ({ ...row, id: printable(row.id) }))
}

function effectsOf(change: Modification | undefined): string[] {
  const immutable = change?.immutableFields.length
    ? `changes the immutable ${listed(change.immutableFields)}`
    : ''
  return [change?.restartsPods ? 'restarts pods' : '', immutable].filter(Boolean)
}

const linesOf = ({ unifiedDiff }: Modification): string[] =>
  unifiedDiff.slice(0, -1).split('\n').map(printable)

function diffSummary(diff: Diff, colors: Colors): string[] {
  return rowsOf(diff).map(({ verb, id }) => `${colors[TINTS[verb]](verb.padEnd(8))} ${id}\n`)
}

export function diffText(diff: Diff, colors: Colors): string[] {
  const paint = (line: string, index: number): string =>
    (index < 2
      ? colors.bold
      : ({ '+': colors.green, '-': colors.red, '@': colors.cyan }[line.charAt(0)] ?? String))(line)
  return rowsOf(diff).map(({ verb, id, change }) => {
    if (!change) return `${colors[TINTS[verb]](`${verb} ${id}`)}\n\n`
    const remarks = effectsOf(change).map((effect) => colors.yellow(`# ${id} ${effect}`))
    return `${[...remarks, ...linesOf(change).map(paint)].join('\n')}\n\n`
  })
}

/** Names are text: as entities they can end no cell and start no markup. */
const code = (text: string): string =>
  `<code>${text.replace(/[^\w ./():-]|__/g, (chars) => chars.replace(/./gu, (char) => `&#${char.codePointAt(0)};`))}</code>`

function diffMarkdown(diff: Diff, summaryOnly: boolean): string[] {
  const rows = rowsOf(diff)
  if (rows.length === 0) return ['No changes.\n']

  const table = rows.map(
    ({ verb, id, change }) => `| ${verb.toLowerCase()} | ${code(id)} | ${effectsOf(change).join('; ')} |\n`,
  )
  const details = rows.flatMap(({ id, change }) => {
    if (!change || summaryOnly) return []
    const body = linesOf(change).slice(2).join('\n')
    const fence = '`'.repeat(
      (body.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), 3),
    )
    return `\n<details><summary>${code(id)}</summary>\n\n${fence}diff\n${body}\n${fence}\n\n</details>\n`
  })
  return [
    `**${counted(rows.length, 'object')} changed**\n\n| Change | Object | Note |\n|---|---|---|\n`,
    ...table,
    ...details,
  ]
}

export interface DiffReport {
  /** One without a context, or one for each of several clusters. */
  diffs: { context?: string | undefined; build?: string; diff: Diff & { drift?: Drift[] } }[]
  summary: boolean
  isOfBuilds: boolean
}

const isOfOne = ({ diffs }: DiffReport): boolean => diffs.length === 1 && !diffs[0]?.context

function driftLines(all: readonly Drift[]): string[] {
  return all.map(({ objectRef, field, change, manager }) =>
    printable(
      `${idOf(objectRef)}${field ? `: ${field}` : ''} was ${change}${manager ? ` by ${manager}` : ''}`,
    ),
  )
}

const driftText = (lines: string[]): string[] => lines.map((line) => `# ${line}\n`)
const driftMarkdown = (lines: string[]): string[] => ['\n', ...lines.map((line) => `- ${code(line)}\n`)]

function eachDiff(
  print: (diff: Diff, summary: boolean, colors: Colors) => string[],
  printDrift = driftText,
  name: (text: string) => string = String,
) {
  return ({ diffs, summary, isOfBuilds }: DiffReport, colors: Colors): string[] => {
    const shown = isOfBuilds ? diffs.filter(({ diff }) => differs(diff)) : diffs
    if (isOfBuilds && shown.length === 0)
      return print({ added: [], deleted: [], modified: [] }, summary, colors)
    return shown.flatMap(({ context, build, diff }, at) => {
      const title =
        build === undefined
          ? context && `### context ${printable(context)}${differs(diff) ? '' : ': no changes'}`
          : `${at > 0 ? '\n' : ''}### ${name(printable(build))}`
      return [
        title ? `${colors.bold(title)}\n\n` : '',
        ...print(diff, summary, colors),
        ...(diff.drift?.length ? printDrift(driftLines(diff.drift)) : []),
      ]
    })
  }
}

const text = eachDiff((diff, summary, colors) => (summary ? diffSummary : diffText)(diff, colors))

export const DIFF_FORMATS = {
  text,
  json(report: DiffReport): string[] {
    if (report.isOfBuilds)
      return jsonLines({ builds: report.diffs.map(({ build, diff }) => ({ build, ...diff })) })
    const targets = report.diffs.map(({ context, diff }) => ({ context, ...diff }))
    return jsonLines(isOfOne(report) ? report.diffs[0]?.diff : { targets })
  },
  markdown: eachDiff(diffMarkdown, driftMarkdown, code),
  yaml: text,
}
