// The findings of `validate` and `check`, for people, programs, code scanning and GitHub Actions.
import { isAbsolute, relative, sep } from 'node:path'
import { pathToFileURL } from 'node:url'
import { labelOf, showPlace } from '../../base/place.ts'
import { VERSION } from '../../base/version.ts'
import type { Severity } from '../../kube/rules/field.ts'
import { claimOf, type Finding, originOf, type Verdict } from '../../reports/findings.ts'
import { type Colors, printable } from '../terminal/terminal.ts'
import { jsonLines } from './json.ts'

const SARIF_LEVELS: Record<Severity, string> = { error: 'error', warning: 'warning', unchecked: 'note' }
const GITHUB_LEVELS: Record<Severity, string> = { error: 'error', warning: 'warning', unchecked: 'notice' }

export interface FindingsReport extends Verdict {
  passed: boolean
  /** Such as `kq validate`. */
  command: string
  /** The names of the sources that are files which a viewer can open. */
  files: ReadonlySet<string>
}

export const withSeverity = (findings: readonly Finding[], wanted: Severity): Finding[] =>
  findings.filter(({ severity }) => severity === wanted)

function findingsJson({ passed, count, findings }: FindingsReport): string[] {
  const many = (severity: Severity): number => withSeverity(findings, severity).length
  const summary = {
    total: count,
    errors: many('error'),
    warnings: many('warning'),
    unchecked: many('unchecked'),
  }
  return jsonLines({ passed, summary, findings })
}

/** Only the errors. The rest goes to stderr. */
function findingLines({ findings }: FindingsReport, colors: Colors): string[] {
  return withSeverity(findings, 'error').map(
    (finding) =>
      `${colors.bold(printable(showPlace(finding)))}: ${printable(claimOf(finding) + originOf(finding))}\n`,
  )
}

/** A file's path from the current folder; nothing for a pipe or a producer, which no viewer can open. */
function pathOf({ file }: Pick<Finding, 'file'>, files: ReadonlySet<string>): string | undefined {
  if (!files.has(file)) return undefined
  const path = relative('.', file)
  return path.split(sep)[0] === '..' || isAbsolute(path) ? file : path.replaceAll(sep, '/')
}

/** What a finding says where its file and line are shown apart, if it has any. */
function sentenceOf(finding: Finding, files: ReadonlySet<string>): string {
  const subject = pathOf(finding, files) ? finding.object && labelOf(finding.object) : showPlace(finding)
  const claim = `${finding.severity === 'unchecked' ? 'not checked: ' : ''}${claimOf(finding)}`
  return printable(subject ? `${subject}: ${claim}` : claim)
}

function githubLines({ findings, command, files }: FindingsReport): string[] {
  const escaped = (text: string, marks: RegExp): string => text.replace(marks, encodeURIComponent)
  const property = (text: string): string => escaped(text, /[%\r\n:,]/g)
  return findings.map((finding) => {
    const { source, sourceLine } = finding
    const own = pathOf(finding, files)
    const [path, line] =
      own === undefined
        ? [source && pathOf({ file: source }, new Set([source])), sourceLine]
        : [own, finding.line]
    const place = path ? `file=${property(path)},${line ? `line=${line},` : ''}` : ''
    const message = escaped(sentenceOf(finding, files), /%/g)
    return `::${GITHUB_LEVELS[finding.severity]} ${place}title=${property(`${command} (${finding.rule})`)}::${message}\n`
  })
}

function uriOf(path: string): string {
  return isAbsolute(path) ? pathToFileURL(path).href : path.split('/').map(encodeURIComponent).join('/')
}

function sarif({ findings, command, files }: FindingsReport): string[] {
  const rules = [...new Set(findings.map(({ rule }) => rule))]
  const results = findings.map((finding) => {
    const { rule, severity, file, line, object } = finding
    const { source, sourceLine = 1 } = finding.build === undefined ? {} : finding
    const physicalLocation = {
      artifactLocation: { uri: uriOf(source ?? pathOf(finding, files) ?? file) },
      region: { startLine: source === undefined ? line : sourceLine },
    }
    const logicalLocations = object && [{ kind: 'resource', fullyQualifiedName: labelOf(object) }]
    return {
      ruleId: rule,
      ruleIndex: rules.indexOf(rule),
      level: SARIF_LEVELS[severity],
      // In SARIF, `[text](target)` is a link and `{0}` an argument.
      message: {
        text: sentenceOf(finding, files)
          .replace(/\[([^[\]]*)\](?=\()/g, '\\[$1\\]')
          .replace(/\{\d+\}/g, '{$&}'),
      },
      locations: [{ physicalLocation, logicalLocations }],
    }
  })
  const driver = {
    name: command,
    version: VERSION,
    rules: rules.map((id) => ({ id, shortDescription: { text: id.replaceAll('-', ' ') } })),
  }
  const $schema = 'https://json.schemastore.org/sarif-2.1.0.json'
  return jsonLines({ $schema, version: '2.1.0', runs: [{ tool: { driver }, results }] })
}

export const FINDINGS_FORMATS = {
  text: findingLines,
  json: findingsJson,
  sarif,
  github: githubLines,
  yaml: findingLines,
}
