// What `validate` and `check` give: findings, each with its place in the input.
import { atPlace, type Fault } from '../base/errors.ts'
import type { ObjectRef } from '../base/place.ts'
import type { Resource } from '../kube/object/resource.ts'
import { holdsSecretKeys, MASK } from '../kube/object/secrets.ts'
import type { FieldError, Severity } from '../kube/rules/field.ts'
import { configKeyFault, keyFault } from '../kube/syntax/names.ts'
import { offsetOf } from '../yaml/tree/evaluate.ts'
import { showPath } from '../yaml/tree/path-syntax.ts'
import type { Path } from '../yaml/value/values.ts'

export interface Finding {
  severity: Severity
  /** A stable name for the kind of finding, such as `unknown-field`. */
  rule: string
  file: string
  line: number
  /** Missing for a document that is no Kubernetes object. */
  object?: ObjectRef
  /** Empty for the whole object. */
  path: string
  message: string
}

export interface Verdict {
  /** How many objects, or for `check` how many pod specs, there were to judge. */
  count: number
  /** In the order of the input. */
  findings: Finding[]
}

export function fieldError(path: Path, rule: string, what: string, severity: Severity = 'error'): FieldError {
  return { severity, rule, path, what }
}

/** In a Secret, a key that is none may be a value that lost its colon or its quotes. */
function withoutValues(path: Path): Path {
  const isKey = (step: string): boolean =>
    !configKeyFault(step) || (path[0] === 'metadata' && !keyFault(step))
  return path.map((step) => (typeof step === 'number' || isKey(step) ? step : MASK))
}

export function findingsOf(resource: Resource, errors: readonly FieldError[]): Finding[] {
  if (errors.length === 0) return []
  const mayHoldSecrets = holdsSecretKeys(resource.groupKind) || !resource.isObject
  return errors
    .map((error) => ({ error, offset: offsetOf(resource.tree, error.path) }))
    .sort((a, b) => a.offset - b.offset)
    .map(({ error: { severity, rule, path, what } }) => ({
      severity,
      rule,
      file: resource.origin.file,
      line: resource.lineOf(path),
      ...(resource.isObject && { object: resource.ref }),
      path: showPath(mayHoldSecrets ? withoutValues(path) : path),
      message: what,
    }))
}

export function faultOf(finding: Finding): Fault {
  const { file, line, object } = finding
  return { ...atPlace({ file, line, ...(object && { object }) }), what: claimOf(finding) }
}

/** `path: what`. */
export function claimOf({ path, message }: Finding): string {
  return path ? `${path}: ${message}` : message
}
