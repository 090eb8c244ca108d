import { gather, refuse, UserError, type Fault } from '../../base/errors.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { podSites } from '../../kube/pods/pods.ts'
import type { EditOptions } from '../../kube/select/selection.ts'
import { keyFault, labelValueFault } from '../../kube/syntax/names.ts'
import { selectorOf, selects } from '../../kube/syntax/selector.ts'
import { mapIn, type Path, type ValueMap } from '../../yaml/value/values.ts'
import { each, whole, type Transform } from '../transform.ts'
import { extendSelectors } from './extend-selectors.ts'
import { mapPaths, withChanges, type Changes } from './string-map.ts'

export interface LabelOptions extends EditOptions {
  /** Whether pod templates get the labels too. The default is true. */
  templates?: boolean | undefined
  /** Also add the labels to the selectors that pick those pods, which isolates a copy of an application. */
  extendSelectors?: boolean | undefined
}

/** Sets labels, and removes those whose value is `null`. */
export function label(labels: Changes, options: LabelOptions = {}): Transform {
  refuse(Object.entries(labels).flatMap(([key, value]) => labelFault(key, value) ?? []))
  const templates = options.templates ?? true
  const edit = (resource: Resource, selectors: Resource = resource): Resource => {
    if (templates) checkSelectors(resource, selectors, labels)
    return withChanges(selectors, mapPaths(resource, 'labels', templates), labels)
  }
  if (!options.extendSelectors) return each(options, () => ({ edit }))
  if (!templates) {
    const hint = 'Selectors can only ask for labels that the pods have. Leave one of the two out.'
    throw new UserError({ what: '--extend-selectors cannot go with --no-templates', hint })
  }
  return whole(options, (all, { wants }) => {
    const extend = extendSelectors(all, wants, labels, options)
    return gather(all, (resource) => (wants(resource) ? edit(resource, extend(resource)) : extend(resource)))
  })
}

function labelFault(key: string, value: string | null): Fault | undefined {
  const [badKey, badValue] = [keyFault(key), value === null ? undefined : labelValueFault(value)]
  if (badKey)
    return { where: `label ${JSON.stringify(key)}`, what: `the key ${badKey}`, hint: 'Choose another key.' }
  const hint = 'Choose another value, or use an annotation, which may hold any text.'
  return badValue
    ? { where: `label ${key}`, what: `the value ${JSON.stringify(value)} ${badValue}`, hint }
    : undefined
}

/** `selectors` is the same object with its selectors as they will be. */
function checkSelectors(resource: Resource, selectors: Resource, changes: Changes): void {
  for (const { selector, metadata } of podSites(resource)) {
    if (!selector || !metadata || !mayMention(selectors, selector, changes)) continue
    const before = mapIn(resource.get([...metadata, 'labels']))
    const after: ValueMap = Object.fromEntries(
      Object.entries({ ...before, ...changes }).filter(([key]) => changes[key] !== null),
    )
    if (
      !selects(selectorOf(resource.get(selector)), before) ||
      selects(selectorOf(selectors.get(selector)), after)
    )
      continue
    throw new UserError({
      ...resource.at(selector),
      what: 'its selector would no longer match its pod template',
      hint: 'Use another key, or pass --no-templates to leave pods alone, or --extend-selectors to change selectors too.',
    })
  }
}

function mayMention(resource: Resource, selector: Path, changes: Changes): boolean {
  const mentions = (key: string): boolean =>
    resource.has([...selector, key]) || resource.has([...selector, 'matchLabels', key])
  return resource.has([...selector, 'matchExpressions']) || Object.keys(changes).some(mentions)
}
