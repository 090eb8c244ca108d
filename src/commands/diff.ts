import { UserError } from '../base/errors.ts'
import { CONNECTIONS } from '../cli/args/cluster-flags.ts'
import { command, section, type Args, type Flags } from '../cli/args/command.ts'
import { CRDS, INPUT, MATCH, REPORT_FORMAT } from '../cli/args/flags.ts'
import { PARALLEL, PLACING, RELEASE, RUNNING, TEAM, WRITING } from '../cli/deploy/flags.ts'
import { diffMarkdown, diffSummary, diffText } from '../cli/format/diff.ts'
import { namesInput, readInput, readPaths } from '../cli/input/input.ts'
import { editOptionsOf } from '../cli/run/filter.ts'
import type { Session } from '../cli/terminal/session.ts'
import { printable } from '../cli/terminal/terminal.ts'
import { diff, type Diff, type DiffOptions } from '../reports/diff/diff.ts'
import { toJson } from '../yaml/value/json.ts'

const OF_APPLY = { ...PLACING, ...RUNNING, ...WRITING, ...RELEASE, ...TEAM, ...CONNECTIONS, ...PARALLEL }

const OWN = {
  before: { type: 'positional', required: false, description: 'A file, a folder or -' },
  after: { type: 'positional', required: false, description: 'The same; without it, the input' },
  base: { type: 'string', valueHint: 'PATH', description: 'In place of BEFORE' },
  live: {
    type: 'boolean',
    description: 'Show what kq apply would do to the cluster. It takes all the flags of that',
  },
  summary: { type: 'boolean', description: 'Only name the objects that differ' },
  ignore: {
    type: 'string',
    multiple: true,
    valueHint: 'PATH',
    description: 'A field whose differences do not count',
  },
  'ignore-helm': { type: 'boolean', description: 'Nor do chart and version labels, and checksums' },
  'show-secrets': { type: 'boolean', description: 'Do not mask the values of Secrets' },
  output: { ...REPORT_FORMAT, options: ['text', 'json', 'markdown', 'yaml'] },
  ...MATCH,
  ...section('Matching', {
    namespace: { ...MATCH.namespace, description: "By namespace; with --live, apply's -n" },
  }),
  ...INPUT,
  ...CRDS,
} as const satisfies Flags

const LIVE = Object.fromEntries(
  Object.entries(OF_APPLY).flatMap(([name, flag]) =>
    name in OWN ? [] : [[name, { ...flag, hidden: true }]],
  ),
) as unknown as Omit<typeof OF_APPLY, keyof typeof OWN>

type DiffArgs = Args<typeof OWN & typeof LIVE>

export default command({
  meta: { name: 'diff', description: 'Compare two streams, or one with a cluster; exit 1 if they differ' },
  examples: [
    'kq diff shop.yaml manifests/',
    'helm template shop ./chart | kq diff --base shop.yaml --ignore-helm -o markdown',
    'kq diff --live --release shop -f shop.yaml',
  ],
  args: { ...OWN, ...LIVE },
  async run(args, session) {
    const options = {
      ...editOptionsOf(args.live ? { ...args, namespace: [] } : args, undefined, session),
      ignore: args.ignore,
      ignoreHelm: args['ignore-helm'],
      showSecrets: args['show-secrets'],
    }
    return (args.live ? againstClusters : betweenStreams)(args, session, options)
  },
})

async function betweenStreams(args: DiffArgs, session: Session, options: DiffOptions): Promise<number> {
  const stray = (['release', 'context', 'routes'] as const).find((flag) => args[flag] !== undefined)
  if (stray || args.rules.length > 0)
    throw new UserError({ where: `--${stray ?? 'rules'}`, what: 'it is for a cluster', hint: 'Add --live.' })
  const named = [args.base, args.before, args.after].filter((path) => path !== undefined)
  const otherInputs = args.kustomize.length + args.from.length
  const [before, after, extra] =
    named.length === 0 && args.file.length === 2 && otherInputs === 0 ? args.file : named
  const hasInput = namesInput(args)
  const readsStdin = after === '-' || (after === undefined && (!hasInput || args.file.includes('-')))
  if (
    before === undefined ||
    extra !== undefined ||
    (named.length === 2 && hasInput) ||
    (before === '-' && readsStdin)
  ) {
    throw new UserError({
      what: 'it takes two sides, and at most one can be stdin',
      hint: 'Try: kq diff BEFORE AFTER, or: … | kq diff BEFORE, or: … | kq diff --live',
    })
  }
  const result = await diff(
    readPaths([before]),
    after === undefined ? readInput(args) : readPaths([after]),
    options,
  )
  await session.stdout.write(printed(result, args, session))
  return Number(differs(result))
}

async function againstClusters(args: DiffArgs, session: Session, options: DiffOptions): Promise<number> {
  const [namespace, another] = args.namespace
  if (
    another !== undefined ||
    (args.base ?? args.after) !== undefined ||
    (args.before !== undefined && namesInput(args))
  )
    throw new UserError({
      where: '--live',
      what: 'it takes one stream and one namespace',
      hint: 'Try: … | kq diff --live -n NAME',
    })
  const { liveDiffs } = await import('../cli/deploy/live-diff.ts')
  const input = args.before === undefined ? args : { ...args, file: [args.before] }
  const results = await liveDiffs({ ...args, namespace }, session, () => readInput(input), options)
  const { stdout, colors } = session
  const isOne = results.length === 1 && !results[0]?.context
  if (session.json && !isOne) {
    const targets = results.map((result) => ({ context: result.context, ...result.diff }))
    await stdout.write(`${toJson({ targets }, 2)}\n`)
  } else {
    for (const { context, diff: result } of results) {
      const title = context && `### context ${printable(context)}${differs(result) ? '' : ': no changes'}`
      await stdout.write([title ? `${colors.bold(title)}\n\n` : '', ...printed(result, args, session)])
    }
  }
  await stdout.flush()
  const refusals = results.flatMap((result) => result.refusals)
  if (refusals.length > 0) session.report([...refusals, { what: 'kq apply would refuse this' }])
  const differing = results.filter((result) => differs(result.diff)).length
  if (!isOne) session.note(`${differing} of ${results.length} targets would change`)
  return Number(differing + refusals.length > 0)
}

const differs = ({ added, deleted, modified }: Diff): boolean =>
  added.length + deleted.length + modified.length > 0

function printed(result: Diff, { output, summary }: DiffArgs, { colors }: Session): string[] {
  if (output === 'json') return [`${toJson(result, 2)}\n`]
  if (output === 'markdown') return diffMarkdown(result, summary === true)
  return (summary ? diffSummary : diffText)(result, colors)
}
