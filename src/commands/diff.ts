import { UserError } from '../base/errors.ts'
import { command } from '../cli/command.ts'
import { diffMarkdown, diffSummary, diffText } from '../cli/diff-output.ts'
import { editOptionsOf } from '../cli/filter.ts'
import { CRDS, INPUT, MATCH, REPORT_FORMAT } from '../cli/flags.ts'
import { namesInput, readInput, readPaths } from '../cli/input.ts'
import { diff } from '../reports/diff.ts'
import { toJson } from '../yaml/json.ts'

export default command({
  meta: { name: 'diff', description: 'Compare two streams by object and value; exit 1 if they differ' },
  examples: [
    'kq diff shop.yaml manifests/',
    'helm template shop ./chart | kq diff --base shop.yaml --ignore-helm -o markdown',
  ],
  args: {
    before: { type: 'positional', required: false, description: 'A file, a folder or -' },
    after: { type: 'positional', required: false, description: 'The same; without it, the input' },
    base: { type: 'string', valueHint: 'PATH', description: 'In place of BEFORE' },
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
    ...INPUT,
    ...CRDS,
  },
  async run(args, session) {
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
        hint: 'Try: kq diff BEFORE AFTER, or: … | kq diff BEFORE',
      })
    }
    const options = {
      ...editOptionsOf(args, undefined, session),
      ignore: args.ignore,
      ignoreHelm: args['ignore-helm'],
      showSecrets: args['show-secrets'],
    }
    const result = await diff(
      readPaths([before]),
      after === undefined ? readInput(args) : readPaths([after]),
      options,
    )
    const { stdout, colors } = session
    if (args.output === 'json') await stdout.write(`${toJson(result, 2)}\n`)
    else if (args.output === 'markdown') await stdout.write(diffMarkdown(result, args.summary === true))
    else await stdout.write((args.summary ? diffSummary : diffText)(result, colors))
    return result.added.length + result.deleted.length + result.modified.length > 0 ? 1 : 0
  },
})
