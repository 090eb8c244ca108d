// What `validate` and `check` give: findings, each with its place in the input.
import { refOf, type ObjectRef } from '../kube/object/identity.ts'
import type { Resource } from '../kube/object/resource.ts'
import { MASK } from '../kube/object/secrets.ts'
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

export function lineOf(resource: Resource, path: Path = []): number {
  return Number.parseInt(resource.where(path).slice(resource.origin.file.length + 1))
}

/** In a Secret, a key that is none may be a value that lost its colon or its quotes. */
function withoutValues(path: Path): Path {
  const isKey = (step: string): boolean =>
    !configKeyFault(step) || (path[0] === 'metadata' && !keyFault(step))
  return path.map((step) => (typeof step === 'number' || isKey(step) ? step : MASK))
}

export function findingsOf(resource: Resource, errors: readonly FieldError[]): Finding[] {
  if (errors.length === 0) return []
  const { apiVersion, kind, namespace, tree } = resource
  const name = resource.label.slice(kind.length + 1)
  const object = refOf({ apiVersion, kind, namespace, name })
  const mayBeSecret = /secret/i.test(kind) || !resource.isObject
  return errors
    .map((error) => ({ error, offset: offsetOf(tree, error.path) }))
    .sort((a, b) => a.offset - b.offset)
    .map(({ error: { severity, rule, path, what } }) => ({
      severity,
      rule,
      file: resource.origin.file,
      line: lineOf(resource, path),
      ...(resource.isObject && { object }),
      path: showPath(mayBeSecret ? withoutValues(path) : path),
      message: what,
    }))
}

/** `FILE:LINE: Kind/name`. */
export function placeOf({ file, line, object }: Finding): string {
  return `${file}:${line}${object ? `: ${labelOf(object)}` : ''}`
}

export function labelOf({ kind, name }: { kind: string; name: string }): string {
  return name ? `${kind}/${name}` : kind
}

/** `path: what`. */
export function claimOf({ path, message }: Finding): string {
  return path ? `${path}: ${message}` : message
}
