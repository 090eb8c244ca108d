// Runs a command that judges a stream: it reports, and with --pass hands the stream on if all of it passed.
import { collect, groupBy } from '../../base/collections.ts'
import { showPlace } from '../../base/place.ts'
import { counted } from '../../base/words.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { refuseEmpty } from '../../kube/stream/stream-checks.ts'
import { claimOf, faultOf, type Finding, type Verdict } from '../../reports/findings.ts'
import { section, type Args } from '../args/command.ts'
import type { INPUT } from '../args/flags.ts'
import { FINDINGS_FORMATS, withSeverity } from '../format/findings.ts'
import { readSources, sourcesOf } from '../input/sources.ts'
import { writeStderr } from '../terminal/descriptors.ts'
import type { Session } from '../terminal/session.ts'
import { writeStream } from './filter.ts'
import { formatFlag, runReport } from './report.ts'

export const FINDINGS = section('Verdict', {
  pass: { type: 'boolean', description: 'Report on stderr, and write the stream on if all of it passed' },
  output: formatFlag(FINDINGS_FORMATS),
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
  const sources = sourcesOf(args)
  const resources = await collect(readSources(sources))
  const { count, findings } = await judge(resources)
  const errors = withSeverity(findings, 'error')
  const warnings = withSeverity(findings, 'warning')
  const unchecked = withSeverity(findings, 'unchecked')
  if (errors.length === 0 && !args['allow-empty']) refuseEmpty(resources)
  const fails = errors.length > 0 || (session.strict && unchecked.length > 0)
  const code = fails ? 1 : session.strict && warnings.length > 0 ? 2 : 0

  const files = new Set(sources.flatMap(({ path, isPipe }) => (path && !isPipe ? path : [])))
  const result = { count, findings, passed: code === 0, command: session.name, files }
  if (args.output === 'text' || args.output === 'yaml') {
    for (const warning of warnings) session.warn(faultOf(warning))
    noteUnchecked(unchecked, session)
  }
  if (args.pass) writeStderr(FINDINGS_FORMATS[args.output](result, session.errorColors).join(''))
  else await runReport(session, args.output, { result, exitCode: code, formats: FINDINGS_FORMATS })
  if (args.output !== 'json' && args.output !== 'sarif') {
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

/** One line for each reason, since a stream may have hundreds of one unknown kind. */
function noteUnchecked(unchecked: Finding[], session: Session): void {
  for (const [first, ...others] of groupBy(unchecked, ({ message }) => message).values()) {
    const more = others.length > 0 ? ` (and ${others.length} more)` : ''
    session.note(`not checked: ${showPlace(first)}${more}: ${claimOf(first)}`)
  }
}
