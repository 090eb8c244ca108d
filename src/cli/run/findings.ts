// Runs a command that judges a stream: it reports, and with --pass hands the stream on if all of it passed.
import { collect, groupBy } from '../../base/collections.ts'
import { showPlace } from '../../base/place.ts'
import { counted } from '../../base/words.ts'
import type { Resource } from '../../kube/object/resource.ts'
import type { Severity } from '../../kube/rules/field.ts'
import { refuseEmpty } from '../../kube/stream/stream-checks.ts'
import { claimOf, faultOf, type Finding, type Verdict } from '../../reports/findings.ts'
import { toJson } from '../../yaml/value/json.ts'
import { section, type Args } from '../args/command.ts'
import { REPORT_FORMAT, type INPUT } from '../args/flags.ts'
import { findingLines, githubLines, sarif } from '../format/findings.ts'
import { readInput } from '../input/input.ts'
import { writeStderr } from '../terminal/descriptors.ts'
import type { Session } from '../terminal/session.ts'
import { OutputClosed } from '../terminal/stdout.ts'
import { writeStream } from './filter.ts'

export const FINDINGS = section('Verdict', {
  pass: { type: 'boolean', description: 'Report on stderr, and write the stream on if all of it passed' },
  output: { ...REPORT_FORMAT, options: ['text', 'json', 'sarif', 'github', 'yaml'] },
  'allow-empty': { type: 'boolean', description: 'Let a stream without objects pass' },
  strict: {
    type: 'boolean',
    description: 'Fail if anything could not be checked, and make any warning exit 2',
  },
})

interface FindingsCommand {
  /** What the verdict counts. */
  noun: string
  judge: (resources: Resource[]) => Promise<Verdict>
}

/** Gives the exit code. */
export async function runFindings(
  args: Args<typeof FINDINGS & typeof INPUT>,
  session: Session,
  { noun, judge }: FindingsCommand,
): Promise<number> {
  // With --pass, -o is the format of the report alone.
  if (args.pass) session.json = false
  const resources = await collect(readInput(args))
  const { count, findings } = await judge(resources)
  const only = (wanted: Severity): Finding[] => findings.filter(({ severity }) => severity === wanted)
  const [errors, warnings, unchecked] = [only('error'), only('warning'), only('unchecked')]
  if (errors.length === 0 && !args['allow-empty']) refuseEmpty(resources)
  const fails = errors.length > 0 || (session.strict && unchecked.length > 0)
  const code = fails ? 1 : session.strict && warnings.length > 0 ? 2 : 0

  const send = async (parts: string[]): Promise<void> => {
    if (args.pass) return writeStderr(parts.join(''))
    // The reader of a report may leave early, which must not turn a failure into a success.
    await Promise.resolve()
      .then(() => session.stdout.write(parts))
      .then(() => session.stdout.flush())
      .catch(unlessClosed)
  }
  if (args.output === 'json') {
    const summary = {
      total: count,
      errors: errors.length,
      warnings: warnings.length,
      unchecked: unchecked.length,
    }
    await send([`${toJson({ passed: code === 0, summary, findings }, 2)}\n`])
  } else if (args.output === 'sarif') await send([sarif(findings, session.name)])
  else {
    if (args.output === 'github') await send(githubLines(findings, session.name))
    else {
      for (const warning of warnings) session.warn(faultOf(warning))
      noteUnchecked(unchecked, session)
      await send(findingLines(errors, args.pass ? session.errorColors : session.colors))
    }
    const tally = [
      errors.length > 0 ? counted(errors.length, 'fault') : 'no faults',
      warnings.length > 0 ? counted(warnings.length, 'warning') : [],
      unchecked.length > 0 ? `${unchecked.length} not checked` : [],
    ]
    const strictly = code !== 0 && errors.length === 0 ? ', which --strict does not allow' : ''
    const withheld = code !== 0 && args.pass ? '; nothing was passed on' : ''
    session.note(`${counted(count, noun)}: ${tally.flat().join(', ')}${strictly}${withheld}`)
  }
  if (args.pass && code === 0) await writeStream(resources, session)
  return code
}

function unlessClosed(error: unknown): void {
  if (!(error instanceof OutputClosed)) throw error
}

/** One line for each reason, since a stream may have hundreds of one unknown kind. */
function noteUnchecked(unchecked: Finding[], session: Session): void {
  for (const [first, ...others] of groupBy(unchecked, ({ message }) => message).values()) {
    const more = others.length > 0 ? ` (and ${others.length} more)` : ''
    session.note(`not checked: ${showPlace(first)}${more}: ${claimOf(first)}`)
  }
}
