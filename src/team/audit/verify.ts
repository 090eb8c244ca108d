// Reads an audit log: whether it is as it was written, and which of its lines a reader wants.
import { remember } from '../../base/collections.ts'
import { UserError, type Fault } from '../../base/errors.ts'
import { Resource } from '../../kube/object/resource.ts'
import { glob, Matcher } from '../../kube/select/matcher.ts'
import { AUDIT_VERSION, checksumOf, LONGEST_LINE, parseLine, type AuditLine } from './audit-line.ts'

export interface LogLine {
  number: number
  /** Absent if the text is no audit line. */
  line: AuditLine | undefined
  /** False for a last line without its line break. */
  isWhole: boolean
}

export interface Verification {
  lines: number
  /** The checksum to keep elsewhere. */
  last: string
  fault?: Fault & { line: number }
}

export interface AuditFilter {
  user?: string | undefined
  resource?: string | undefined
  operation?: string | undefined
  since?: number | undefined
}

export async function* linesOfLog(chunks: AsyncIterable<Uint8Array>, file: string): AsyncGenerator<LogLine> {
  const decoder = new TextDecoder()
  let [rest, number] = ['', 0]
  for await (const chunk of chunks) {
    const texts = (rest + decoder.decode(chunk, { stream: true })).split('\n')
    rest = texts.pop() ?? ''
    for (const text of texts) yield { number: ++number, line: parseLine(text), isWhole: true }
    if (rest.length > LONGEST_LINE)
      throw new UserError({
        where: `${file}:${number + 1}`,
        what: 'this line is too long for an audit log',
        hint: 'Check the path.',
      })
  }
  if (rest) yield { number: number + 1, line: parseLine(rest), isWhole: false }
}

/** Names the first line that is not as it was written. `kept` is a checksum that the log has to hold. */
export async function verify(
  log: AsyncIterable<LogLine>,
  file: string,
  kept?: string,
): Promise<Verification> {
  let [lines, last, hasKept] = [0, '', false]
  const restore = 'The lines before it are intact. Compare with a backup.'
  const broken = (line: number, what: string, hint = restore): Verification => ({
    lines,
    last,
    fault: { line, where: `${file}:${line}`, what, hint },
  })
  for await (const { number, line, isWhole } of log) {
    if (!line && !isWhole)
      return broken(
        number,
        'this line is cut short, as by a run that was killed',
        'The next deploy that logs to this file mends it.',
      )
    if (!line) return broken(number, 'this line has been altered or added: it is no audit line')
    if (line.checksum.algorithm !== 'sha512' || line.checksum.value !== checksumOf(line)) {
      const isNewer = parseInt(line.version) > parseInt(AUDIT_VERSION)
      const hint = isNewer ? `Or it has version ${line.version}, which needs a newer kq.` : restore
      return broken(number, 'this line has been altered: its checksum does not match', hint)
    }
    if (line.metadata.previous !== last)
      return broken(
        number,
        'a line has been removed here, or lines reordered: this one does not follow the one before',
      )
    ;[lines, last] = [number, line.checksum.value]
    hasKept ||= last === kept
  }
  if (kept === undefined || hasKept) return { lines, last }
  const what =
    'no line has the checksum of --last: the end of the log has been cut off, or all of it rewritten'
  return broken(lines + 1, what, 'Compare with a backup.')
}

export function auditFilter({ user, resource, operation, since }: AuditFilter): (line: AuditLine) => boolean {
  const isUser = user === undefined ? undefined : glob(user)
  const isResource = resource === undefined ? undefined : resourceTest(resource)
  return ({ timestamp, metadata }) =>
    (isUser?.test(metadata.user) ?? true) &&
    (isResource?.(metadata) ?? true) &&
    (operation === undefined ||
      [metadata.operation, metadata.event].includes(operation) ||
      metadata.source === `kq ${operation}`) &&
    (since === undefined || Date.parse(timestamp) >= since)
}

/** A kind, `KIND/NAME` or a name. */
function resourceTest(text: string): (metadata: AuditLine['metadata']) => boolean {
  const [matcher, isName, known] = [new Matcher({ resource: text }), glob(text), new Map<string, boolean>()]
  return ({ resource, apiVersion = 'v1' }) =>
    remember(known, `${apiVersion} ${resource}`, () => {
      const [kind = '', name = ''] = resource.split('/')
      return (
        kind !== '' &&
        (isName.test(name) || matcher.matches(Resource.from({ apiVersion, kind, metadata: { name } })))
      )
    })
}
