import { parseCount } from '../base/count.ts'
import { UserError } from '../base/errors.ts'
import { command } from '../cli/args/command.ts'
import { CRDS, INPUT, MATCH, REPORT_FORMAT, RES } from '../cli/args/flags.ts'
import { nanosOf, sumTable, sumText } from '../cli/format/sum.ts'
import { readInput } from '../cli/input/input.ts'
import { editOptionsOf } from '../cli/run/filter.ts'
import { writeStderr } from '../cli/terminal/descriptors.ts'
import { errorEnvelope } from '../cli/terminal/session.ts'
import { printable } from '../cli/terminal/terminal.ts'
import { parseQuantity } from '../kube/syntax/quantity.ts'
import { sum } from '../reports/sum.ts'
import { toJson } from '../yaml/value/json.ts'

const ceiling = { type: 'string', valueHint: 'QUANTITY', section: 'Checks' } as const
const CEILINGS = [
  ['max-cpu-requests', 'requests', 'cpu', 'cpuRequests'],
  ['max-mem-requests', 'requests', 'memory', 'memoryRequests'],
  ['max-cpu-limits', 'limits', 'cpu', 'cpuLimits'],
  ['max-mem-limits', 'limits', 'memory', 'memoryLimits'],
] as const

export default command({
  meta: { name: 'sum', description: 'Add up the CPU and memory that the pods ask for' },
  examples: ['kq sum -o table -f shop.yaml', 'kq sum --at-max --nodes 12 --max-cpu-requests 8 -f shop.yaml'],
  args: {
    ...RES,
    nodes: { type: 'string', default: '1', valueHint: 'N', description: 'How many pods a DaemonSet has' },
    'at-max': { type: 'boolean', description: "Count workloads at their autoscalers' ceilings" },
    output: { ...REPORT_FORMAT, options: ['text', 'table', 'json', 'yaml'] },
    'require-requests': {
      type: 'boolean',
      section: 'Checks',
      description: 'Fail unless every container requests both',
    },
    'require-limits': {
      type: 'boolean',
      section: 'Checks',
      description: 'Fail unless every container limits both',
    },
    'max-cpu-requests': { ...ceiling, description: 'Fail above this total' },
    'max-mem-requests': { ...ceiling, description: 'Fail above this total' },
    'max-cpu-limits': { ...ceiling, description: 'Fail above this total' },
    'max-mem-limits': { ...ceiling, description: 'Fail above this total' },
    ...MATCH,
    ...INPUT,
    ...CRDS,
  },
  async run(args, session) {
    for (const [flag] of CEILINGS) {
      if (args[flag] === undefined || parseQuantity(args[flag])) continue
      throw new UserError({
        where: `--${flag}`,
        what: `${JSON.stringify(args[flag])} is not a quantity`,
        hint: 'Write one like 500m, 4 or 8Gi.',
      })
    }
    const options = {
      ...editOptionsOf(args, args.res, session),
      nodes: parseCount(args.nodes, '--nodes'),
      atMax: args['at-max'],
    }
    const totals = await sum(readInput(args), options)

    const required = (['requests', 'limits'] as const).filter((side) => args[`require-${side}`])
    const lacking = totals.workloads.flatMap(({ kind, name, missing }) => {
      const gaps = required.flatMap((side) =>
        missing[side].length > 0 ? `missing ${side} (${missing[side].join(', ')})` : [],
      )
      return gaps.length > 0 ? printable(`Error: ${kind}/${name}: ${gaps.join('; ')}`) : []
    })
    if (lacking.length > 0) {
      writeStderr(`${lacking.join('\n')}\n`)
      if (session.json) await session.stdout.write(errorEnvelope(lacking.join('\n')))
      return 1
    }

    const checks = CEILINGS.map(([flag, side, commodity, key]) => {
      const [most, total] = [args[flag], totals[side][commodity]]
      return {
        key,
        most,
        exceeded: most !== undefined && nanosOf(total) > nanosOf(most),
        what: `the ${commodity} ${side}, ${total}, are above --${flag} ${most}`,
      }
    })
    const assertions = checks.some(({ most }) => most !== undefined)
      ? Object.fromEntries(
          checks.flatMap(({ key, most, exceeded }): [string, unknown][] => [
            [`${key}Exceeded`, exceeded],
            [`${key}Threshold`, most],
          ]),
        )
      : undefined
    const json = `${toJson({ requests: totals.requests, limits: totals.limits, assertions }, 2)}\n`
    await session.stdout.write(
      session.json ? json : args.output === 'table' ? sumTable(totals, session.colors) : sumText(totals),
    )
    await session.stdout.flush()
    const exceeded = checks.filter((check) => check.exceeded)
    if (exceeded.length > 0) session.report(exceeded)
    return exceeded.length > 0 ? 1 : 0
  },
})
