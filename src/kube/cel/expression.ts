// A user's own expression in CEL, about an object whose schema is not known.
import { type Environment, EvaluationError } from '@marcbachmann/cel-js'
import { messageOf, UserError } from '../../base/errors.ts'
import { getIn, isMap, type Value } from '../../yaml/value/values.ts'
import { kubernetesEnvironment, LITERAL, withGoCalls } from './library.ts'

/** What an expression gives if it reads a field that is not there. */
export const MISSING = Symbol('missing')

/** It cannot be worked out for these values. The message quotes none of them. */
export class ExpressionError extends Error {}

/** The fields of `object` are variables too. Each of the others is worked out only if the expression names it. */
export type Expression = (object: Value, others?: Record<string, () => unknown>) => unknown

const STEP = String.raw`\s*\.\s*\w+|\s*\[\s*(?:\w+|${LITERAL.source})\s*\]`
const HAS = new RegExp(String.raw`${LITERAL.source}|\bhas\(\s*(\w+)((?:${STEP})*)\s*\)`, 'g')
const BOUND = /\.(?:all|exists|exists_one|map|filter|bind)\(\s*(\w+)\s*,/g
const ABSENCES = ['no_such_key', 'unknown_variable', 'index_out_of_bounds']

let environment: Environment | undefined

/** To Kubernetes a null is no value, so it is left out. */
export function celValueOf(value: Value): unknown {
  if (typeof value === 'number') return Number.isInteger(value) ? BigInt(value) : value
  if (Array.isArray(value)) return value.map(celValueOf)
  if (!isMap(value)) return value
  return new Map(
    Object.entries(value).flatMap(([key, item]) => (item === null ? [] : [[key, celValueOf(item)] as const])),
  )
}

/** CEL's own `has(a.b.c)` fails if there is no `b`. */
function withDeepHas(source: string, variables: readonly string[]): string {
  const known = new Set([...variables, ...[...source.matchAll(BOUND)].map(([, name]) => name)])
  return source.replace(HAS, (text, root: string | undefined, steps: string) => {
    if (root === undefined) return text
    const optional = steps.replace(new RegExp(STEP, 'g'), (step) => step.trim().replace(/^./, '$&?'))
    return `${known.has(root) && optional ? root : `object.?${root}`}${optional}.hasValue()`
  })
}

const firstLine = (error: unknown): string => messageOf(error).split('\n')[0]?.replaceAll('InGo', '') ?? ''

/** Throws a `UserError` for an expression that cannot be right for any object. */
export function compileExpression(
  source: string,
  where: string,
  variables: readonly string[] = [],
): Expression {
  environment ??= kubernetesEnvironment({ unlistedVariablesAreDyn: true })
  const rewritten = withGoCalls(withDeepHas(source, ['object', ...variables]))
  const { error } = environment.check(rewritten)
  if (error) {
    const hint = `An example: metadata.name.startsWith('web') && spec.replicas > 1`
    throw new UserError({ where, what: `it is no expression in CEL: ${firstLine(error)}`, hint })
  }
  const program = environment.parse(rewritten)
  const names = new Set(rewritten.replace(LITERAL, '').match(/(?<![.?\w])[A-Za-z_]\w*/g))
  return (object, others = {}) => {
    const values = [...names].flatMap((name): [string, unknown][] => {
      const field = name === 'object' ? object : getIn(object, [name])
      const value = Object.hasOwn(others, name) ? others[name]?.() : celValueOf(field ?? null)
      return value === null || value === undefined ? [] : [[name, value]]
    })
    try {
      return program(Object.fromEntries(values))
    } catch (thrown) {
      if (thrown instanceof EvaluationError && ABSENCES.includes(thrown.code)) return MISSING
      const isOfTypes = thrown instanceof EvaluationError && thrown.code.includes('overload')
      throw new ExpressionError(
        isOfTypes
          ? firstLine(thrown)
          : firstLine(thrown)
              .replace(/[:"'].*/, '')
              .trim(),
      )
    }
  }
}

/** A missing field makes it false. */
export function holds(result: unknown): boolean {
  if (result !== MISSING && typeof result !== 'boolean')
    throw new ExpressionError('it gives neither true nor false')
  return result === true
}
