// The findings of `validate` and `check`, for people, programs, code scanning and GitHub Actions.
import { isAbsolute, relative, sep } from 'node:path'
import { pathToFileURL } from 'node:url'
import { labelOf, showPlace } from '../../base/place.ts'
import { VERSION } from '../../base/version.ts'
import type { Severity } from '../../kube/rules/field.ts'
import { claimOf, type Finding } from '../../reports/findings.ts'
import { toJson } from '../../yaml/value/json.ts'
import { printable, type Colors } from '../terminal/terminal.ts'

const SARIF_LEVELS: Record<Severity, string> = { error: 'error', warning: 'warning', unchecked: 'note' }
const GITHUB_LEVELS: Record<Severity, string> = { error: 'error', warning: 'warning', unchecked: 'notice' }

export function findingLines(findings: readonly Finding[], colors: Colors): string[] {
  return findings.map(
    (finding) => `${colors.bold(printable(showPlace(finding)))}: ${printable(claimOf(finding))}\n`,
  )
}

/** A file's path from the current folder; nothing for a pipe or a producer, which no viewer can open. */
function pathOf({ file }: Finding): string | undefined {
  if (/^(stdin$|--from$|-k |\/dev\/|\/proc\/)/.test(file)) return undefined
  const path = relative('.', file)
  return path.split(sep)[0] === '..' || isAbsolute(path) ? file : path.replaceAll(sep, '/')
}

/** What a finding says where its file and line are shown apart, if it has any. */
function sentenceOf(finding: Finding): string {
  const subject = pathOf(finding) ? finding.object && labelOf(finding.object) : showPlace(finding)
  const claim = `${finding.severity === 'unchecked' ? 'not checked: ' : ''}${claimOf(finding)}`
  return printable(subject ? `${subject}: ${claim}` : claim)
}

export function githubLines(findings: readonly Finding[], title: string): string[] {
  const escaped = (text: string, marks: RegExp): string => text.replace(marks, encodeURIComponent)
  const property = (text: string): string => escaped(text, /[%\r\n:,]/g)
  return findings.map((finding) => {
    const path = pathOf(finding)
    const place = path ? `file=${property(path)},line=${finding.line},` : ''
    const message = escaped(sentenceOf(finding), /%/g)
    return `::${GITHUB_LEVELS[finding.severity]} ${place}title=${property(`${title} (${finding.rule})`)}::${message}\n`
  })
}

function uriOf(path: string): string {
  return isAbsolute(path) ? pathToFileURL(path).href : path.split('/').map(encodeURIComponent).join('/')
}

export function sarif(findings: readonly Finding[], name: string): string {
  const rules = [...new Set(findings.map(({ rule }) => rule))]
  const results = findings.map((finding) => {
    const { rule, severity, file, line, object } = finding
    const physicalLocation = {
      artifactLocation: { uri: uriOf(pathOf(finding) ?? file) },
      region: { startLine: line },
    }
    const logicalLocations = object && [{ kind: 'resource', fullyQualifiedName: labelOf(object) }]
    return {
      ruleId: rule,
      ruleIndex: rules.indexOf(rule),
      level: SARIF_LEVELS[severity],
      // In SARIF, `[text](target)` is a link and `{0}` an argument.
      message: {
        text: sentenceOf(finding)
          .replace(/\[([^[\]]*)\](?=\()/g, '\\[$1\\]')
          .replace(/\{\d+\}/g, '{$&}'),
      },
      locations: [{ physicalLocation, logicalLocations }],
    }
  })
  const driver = {
    name,
    version: VERSION,
    rules: rules.map((id) => ({ id, shortDescription: { text: id.replaceAll('-', ' ') } })),
  }
  const $schema = 'https://json.schemastore.org/sarif-2.1.0.json'
  return `${toJson({ $schema, version: '2.1.0', runs: [{ tool: { driver }, results }] }, 2)}\n`
}
