import { UserError } from '../../base/errors.ts'
import { Resource } from '../../kube/object/resource.ts'
import type { EditOptions } from '../../kube/select/selection.ts'
import { showPath } from '../../yaml/tree/path-syntax.ts'
import { fromJson, toJson } from '../../yaml/value/json.ts'
import {
  equal,
  getIn,
  isCollection,
  listIn,
  PathConflict,
  setIn,
  type Path,
  type Value,
} from '../../yaml/value/values.ts'
import { each, wantsAnyYaml, type Transform } from '../transform.ts'
import { EACH, type MapRule } from './map-rules.ts'

export interface MapOptions extends EditOptions {
  /** Write the result into the document, rather than in its place. */
  merge?: boolean | undefined
}

/** Builds a document from each that matches, which without a matcher is any YAML. */
export function map(rules: readonly MapRule[], options: MapOptions = {}): Transform {
  const edit = (resource: Resource): Resource => {
    const source = resource.get() ?? null
    let result = options.merge ? source : null
    for (const rule of rules) {
      try {
        result = write(rule, source, result, 0, [])
      } catch (error) {
        if (!(error instanceof PathConflict || error instanceof SyntaxError)) throw error
        // The JSON parser's own message would quote the text.
        const what =
          error instanceof PathConflict
            ? `${showPath(error.obstacle) || 'the result'} ${error.message}`
            : 'its source is not JSON'
        throw new UserError({
          ...resource.at(),
          what: `the rule at ${rule.where} fails: ${what}`,
          hint: 'Correct the rule or the document.',
        })
      }
    }
    return options.merge ? resource.with([], result) : Resource.from(result ?? {}, resource.origin.file)
  }
  return each(options, (selection) => ({ edit, wants: wantsAnyYaml(selection) }))
}

/** A number is an index, except in a map. */
function stepIn(parent: Value | undefined, step: string): string | number {
  return /^\d+$/.test(step) && (Array.isArray(parent) || (parent ?? null) === null) ? Number(step) : step
}

/** Each `$` takes the next of `indices`. When they run out, it gives the list of all its items' values. */
function read(
  value: Value | undefined,
  steps: readonly string[],
  indices: readonly number[],
): Value | undefined {
  const [step, ...rest] = steps
  if (step === undefined || value === undefined) return value ?? undefined
  if (step !== EACH) return read(getIn(value, [stepIn(value, step)]), rest, indices)
  if (!Array.isArray(value)) return undefined
  const [index, ...later] = indices
  return index === undefined
    ? value.map((item) => read(item, rest, []) ?? null)
    : read(value[index], rest, later)
}

/** The target with the rule's result below step `depth` of its destination. `indices` are those of the `$` so far. */
function write(rule: MapRule, source: Value, target: Value, depth: number, indices: number[]): Value {
  const step = rule.destination[depth]
  if (step === undefined) {
    const result = resultOf(rule, source, indices)
    return result === undefined ? target : result
  }
  const obstacle: Path = rule.destination.slice(0, depth)
  if (step !== EACH) {
    const at = stepIn(target, step)
    const old = getIn(target, [at]) ?? null
    const fresh = write(rule, source, old, depth + 1, indices)
    const isSet = fresh !== old || (rule.value === null && depth === rule.destination.length - 1)
    return isSet ? setIn(target, [...obstacle, at], fresh, depth) : target
  }
  if (target !== null && !Array.isArray(target)) throw new PathConflict('is not a list', obstacle, depth)
  // The sources' arrays give the items. A source that has none is set in each item that is there.
  const arrays = rule.props.flatMap((steps) => {
    const end = steps.flatMap((one, index) => (one === EACH ? index : []))[indices.length]
    const found = end === undefined ? undefined : read(source, steps.slice(0, end), indices)
    return Array.isArray(found) ? [found] : []
  })
  if (target === null && arrays.length === 0) return null
  const length = Math.max(listIn(target).length, ...arrays.map((array) => array.length))
  const blank = depth + 1 < rule.destination.length ? {} : null
  return Array.from(
    { length },
    (_, index) => write(rule, source, listIn(target)[index] ?? null, depth + 1, [...indices, index]) ?? blank,
  )
}

const asText = (value: Value): string => (isCollection(value) ? toJson(value) : String(value))

function resultOf(
  { props, value, joiner, fallback, valueMap, type }: MapRule,
  source: Value,
  indices: number[],
): Value | undefined {
  const found = props.map((steps) => read(source, steps, indices))
  const parts = found.map((part) => part ?? fallback).filter((part) => part !== undefined)
  const isMissing = found.every((part) => part === undefined)
  const raw =
    props.length === 0
      ? value
      : isMissing
        ? fallback
        : props.length === 1
          ? found[0]
          : parts.map(asText).join(joiner)
  if (raw === undefined) return undefined
  const entry =
    valueMap.find(({ from }) => equal(from, raw)) ?? valueMap.find(({ from }) => asText(from) === asText(raw))
  const mapped = entry ? entry.to : raw
  if (type === 'string') return asText(mapped)
  return type === 'object' && typeof mapped === 'string' ? fromJson(mapped) : mapped
}
