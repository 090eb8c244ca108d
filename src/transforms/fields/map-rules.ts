// The rules of `kq map`, read and checked.
import { UserError } from '../../base/errors.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { locate, parsePath } from '../../kube/select/paths.ts'
import { Setting } from '../../kube/stream/settings.ts'
import { getIn, type Value } from '../../yaml/value/values.ts'

export const EACH = '$'

export interface MapRule {
  where: string
  /** Paths as their steps. Without any, `value` is the source. */
  props: string[][]
  value: Value | undefined
  joiner: string
  fallback: Value | undefined
  destination: string[]
  type: 'string' | 'object' | undefined
  valueMap: { from: Value; to: Value }[]
}

/** `at` is the path of the list inside a larger file. */
export function mapRules(documents: readonly Resource[], at = '.'): MapRule[] {
  const path = parsePath(at)
  const rules = documents.flatMap((document) =>
    Setting.read([document], (root) =>
      locate(document, path).flatMap((place) =>
        root
          .at(...place)
          .items()
          .flatMap((item) => ruleOf(item) ?? []),
      ),
    ),
  )
  if (rules.length > 0) return rules
  const hint = 'The rules are a list. If that is inside a larger file, give its path with --at.'
  throw new UserError({
    where: documents[0]?.origin.file,
    what: `there are no rules${at === '.' ? '' : ` at ${at}`}`,
    hint,
  })
}

function stepsOf(setting: Setting): string[] | undefined {
  const steps = setting
    .text()
    ?.split(/(?<!\\)\./)
    .map((step) => step.replaceAll('\\.', '.'))
  return steps?.includes('')
    ? setting.fail('has an empty step', 'Write keys with single dots between, and \\. for a dot in a key.')
    : steps
}

const depthOf = (steps: string[]): number => steps.filter((step) => step === EACH).length

function ruleOf(item: Setting): MapRule | undefined {
  const sources = item
    .keys('sources!', 'destination!', 'outputFormat')
    ?.at('sources')
    .keys('props', 'value', 'concatString', 'defaultValue')
  if (!sources) return undefined
  const format = item.at('outputFormat')
  if (format.value !== undefined) format.keys('type', 'valueMap')
  const props = sources
    .at('props')
    .items()
    .flatMap((prop) => [stepsOf(prop) ?? []])
  const value = getIn(sources.value, ['value'])
  if (props.length > 0 === (value !== undefined))
    return sources.fail('needs either props or value', 'Give one of them.')
  const valueMap = format
    .at('valueMap')
    .items()
    .flatMap((pair) =>
      pair.keys('from', 'to') ? { from: pair.at('from').value ?? null, to: pair.at('to').value ?? null } : [],
    )
  const destination = stepsOf(item.at('destination'))
  if (destination && props.length > 1 && props.some((steps) => depthOf(steps) > depthOf(destination))) {
    return item
      .at('destination')
      .fail('has fewer $ than a source that is to be joined', 'Add a $ for each array.')
  }
  const [joiner = ' ', type] = [
    sources.at('concatString').text(),
    format.at('type').oneOf('string', 'object'),
  ]
  return (
    destination && {
      where: item.where,
      props,
      value,
      joiner,
      fallback: sources.at('defaultValue').value,
      destination,
      type,
      valueMap,
    }
  )
}
