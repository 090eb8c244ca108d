import { parseCount } from '../base/count.ts'
import { type Notices, UserError } from '../base/errors.ts'
import { counted } from '../base/words.ts'
import { CONNECTIONS } from '../cli/args/cluster-flags.ts'
import { type Args, command, type Flags, section } from '../cli/args/command.ts'
import { CRDS, EACH_BUILD, INPUT, MATCH } from '../cli/args/flags.ts'
import { needing } from '../cli/args/needs.ts'
import type { Side } from '../cli/builds/compare.ts'
import { A_RELEASE, PARALLEL, PLACING, RELEASE, RUNNING, TEAM, WRITING } from '../cli/deploy/flags.ts'
import { DIFF_FORMATS, type DiffReport } from '../cli/format/diff.ts'
import { namesInput, sourcesOf } from '../cli/input/sources.ts'
import { editOptionsOf } from '../cli/run/filter.ts'
import { formatFlag, runReport } from '../cli/run/report.ts'
import type { Session } from '../cli/terminal/session.ts'
import { differs, type DiffOptions } from '../reports/diff/diff.ts'

const A_CLUSTER = { flag: 'live', what: 'it is for a cluster', hint: 'Add --live.' }

const OF_APPLY = {
  ...needing(
    { ...A_CLUSTER, what: 'it does nothing without --live', onlyWarns: true },
    { ...PLACING, ...RUNNING, ...WRITING, ...RELEASE, ...TEAM, ...CONNECTIONS, ...PARALLEL },
  ),
  // With one of these, the user expects an answer about a cluster, and any other would be wrong.
  ...needing(A_CLUSTER, {
    release: RELEASE.release,
    rules: TEAM.rules,
    context: CONNECTIONS.context,
    routes: CONNECTIONS.routes,
  }),
}

const OWN = {
  before: {
    type: 'positional',
    required: false,
    neededUnless: ['base', 'live', 'git'],
    description: 'A file, a folder or -',
  },
  after: { type: 'positional', required: false, description: 'The same; without it, the input' },
  base: { type: 'string', valueHint: 'PATH', description: 'In place of BEFORE' },
  git: {
    type: 'string',
    valueHint: 'REV',
    description: 'In place of BEFORE: the same paths in this Git revision',
    excludes: { flags: ['base', 'live'], why: 'each says what to compare with', hint: 'Keep one of them.' },
  },
  live: {
    type: 'boolean',
    excludes: {
      flags: ['each-build'],
      why: 'a cluster is compared with one stream',
      hint: 'Name one build with -k.',
    },
    description: 'Show what kq apply would do to the cluster. It takes all the flags of that',
  },
  revision: {
    type: 'string',
    valueHint: 'deployed|N',
    description: 'With --live and --release, in place of a stream: show what has drifted',
    needs: [A_CLUSTER, A_RELEASE],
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
  output: formatFlag(DIFF_FORMATS),
  ...MATCH,
  ...section('Matching', {
    namespace: { ...MATCH.namespace, description: "By namespace; with --live, apply's -n" },
  }),
  ...INPUT,
  ...EACH_BUILD,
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
    'kq diff --git HEAD --each-build -o markdown -f overlays/',
    'kq diff --live --release shop -f shop.yaml',
    'kq diff --live --release shop --revision deployed',
  ],
  mostUsed: ['file', 'base', 'git', 'each-build', 'live', 'release', 'output'],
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
  const { compareBuilds, compareSides, pathSide, sideOf, withRevision } =
    await import('../cli/builds/compare.ts')
  const compare = async (before: Side, after: Side, notices: Notices): Promise<number> => {
    const given = { ...options, ...notices }
    const diffs = args['each-build']
      ? await compareBuilds(before, after, given)
      : [{ diff: await compareSides(before, after, given) }]
    const differing = diffs.filter((one) => differs(one.diff)).length
    const code = await show(diffs, differing > 0, args, session)
    if (args['each-build']) session.note(`${differing} of ${counted(diffs.length, 'build')} changed`)
    return code
  }
  const named = [args.base, args.before, args.after].filter((path) => path !== undefined)
  if (args.git !== undefined)
    return withRevision(args.git, { ...args, file: [...named, ...args.file] }, session.notices, compare)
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
  return compare(
    pathSide(before, args),
    after === undefined ? sideOf(args) : pathSide(after, args),
    session.notices,
  )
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
  if (args.revision !== undefined && (args.before !== undefined || namesInput(args)))
    throw new UserError({
      where: '--revision',
      what: 'it takes the place of a stream',
      hint: 'Leave out one of them.',
    })
  const { driftDiffs, liveDiffs } = await import('../cli/deploy/live-diff.ts')
  const input = args.before === undefined ? args : { ...args, file: [args.before] }
  const { revision } = args
  const results = await (revision === undefined
    ? liveDiffs({ ...args, namespace }, session, () => sourcesOf(input), options)
    : driftDiffs(
        { ...args, namespace },
        session,
        revision === 'deployed' ? revision : parseCount(revision, '--revision', 1),
        options,
      ))
  const refusals = results.flatMap((result) => result.refusals)
  const differing = results.filter((result) => differs(result.diff)).length
  const code = await show(results, differing + refusals.length > 0, args, session)
  if (refusals.length > 0) session.report([...refusals, { what: 'kq apply would refuse this' }])
  if (results.length !== 1 || results[0]?.context)
    session.note(`${differing} of ${results.length} targets would change`)
  return code
}

function show(diffs: DiffReport['diffs'], fails: boolean, args: DiffArgs, session: Session): Promise<number> {
  const result = { diffs, summary: args.summary === true, isOfBuilds: args['each-build'] === true }
  return runReport(session, args.output, { result, exitCode: fails ? 1 : 0, formats: DIFF_FORMATS })
}
