// A user's own rules of readiness, in the format of Flux's `healthCheckExprs`.
import { UserError } from '../../base/errors.ts'
import { listIn, mapIn, numberIn, type Path, textIn } from '../../yaml/value/values.ts'
import { compileExpression, ExpressionError, holds } from '../cel/expression.ts'
import { groupOf, splitGroupKind } from '../object/identity.ts'
import { Resource } from '../object/resource.ts'
import { inProgress } from './conditions.ts'
import type { HealthRule } from './health.ts'

/** The first that holds decides. */
const EXPRESSIONS = { inProgress: 'in-progress', failed: 'failed', current: 'ready' } as const
const FIELDS = ['apiVersion', 'kind', ...Object.keys(EXPRESSIONS)]
const hint = `A rule is like: {apiVersion: example.com/v1, kind: Thing, current: "status.phase == 'Up'"}`

/** A rule; or a list of them, perhaps under `healthCheckExprs`, as in a Kustomization of Flux. */
export function healthRulesIn(document: Resource): HealthRule[] {
  const path = [[], ['healthCheckExprs'], ['spec', 'healthCheckExprs']].find((one) =>
    Array.isArray(document.get(one)),
  )
  return path
    ? listIn(document.get(path)).map((_, at) => ruleAt(document, [...path, at]))
    : [ruleAt(document, [])]
}

function ruleAt(document: Resource, path: Path): HealthRule {
  const rule = mapIn(document.get(path))
  const fault = (what: string): UserError => new UserError({ ...document.at(path), what, hint })
  const unknown = Object.keys(rule).find((key) => !FIELDS.includes(key) || typeof rule[key] !== 'string')
  if (unknown)
    throw fault(FIELDS.includes(unknown) ? `${unknown} has to be text` : `a rule has no field ${unknown}`)
  const lacking = ['apiVersion', 'current'].find((key) => !rule[key])
  if (lacking) throw fault(`the rule lacks ${lacking}`)
  const checks = Object.entries(EXPRESSIONS).flatMap(([key, state]) => {
    const source = textIn(rule, key)
    return source ? { source, state, run: compileExpression(source, document.where([...path, key])) } : []
  })
  return (groupKind, object) => {
    const { group, kind } = splitGroupKind(groupKind)
    if (group !== groupOf(textIn(rule, 'apiVersion') ?? '') || kind !== (rule['kind'] ?? kind))
      return undefined
    if (
      (numberIn(object, 'status', 'observedGeneration') ?? Infinity) <
      (numberIn(object, 'metadata', 'generation') ?? 0)
    )
      return inProgress('waiting for its controller')
    for (const { source, state, run } of checks) {
      try {
        if (holds(run(object))) return { state, reason: state === 'ready' ? '' : `by the rule ${source}` }
      } catch (error) {
        if (!(error instanceof ExpressionError)) throw error
        return inProgress(`the rule ${source} cannot be run: ${error.message}`)
      }
    }
    return inProgress(`waiting until ${textIn(rule, 'current')}`)
  }
}
