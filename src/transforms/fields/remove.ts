import { UserError } from '../../base/errors.ts'
import { locate, parsePath, type FieldPath } from '../../kube/select/paths.ts'
import { each, wantsAnyYaml, type Transform } from '../transform.ts'
import { type FieldOptions, settleAliases } from './aliases.ts'
import type { Path } from '../../yaml/value/values.ts'
import { Resource } from '../../kube/object/resource.ts'
import { editThrough } from '../../kube/select/inner-text.ts'
import { reviewer } from './review.ts'

/** Removes keys and list items. Without a matcher, it edits any YAML. */
export function remove(paths: readonly string[], options: FieldOptions = {}): Transform {
  const parsed = paths.map(parsePath)
  if (parsed.length === 0 || !parsed.every(endsAtMember)) {
    throw new UserError({
      what: 'a path to a key or an item is missing',
      hint: 'To remove whole objects, use kq drop.',
    })
  }
  return each(options, (selection) => {
    const unused = new Set(parsed)
    const review = reviewer(selection.catalog, options)
    return {
      wants: wantsAnyYaml(selection),
      edit(resource) {
        const found = (within: Resource, path: FieldPath, order = path): Path[] => {
          const places = locate(within, path)
          if (places.length > 0) unused.delete(order)
          return places
        }
        // Paths into text go first, since they move no list items for the others.
        const inText = parsed.reduce(
          (result, order) =>
            order.inner
              ? editThrough(result, order, (one, path) =>
                  settleAliases(one, one.withoutAll(found(one, path, order)), options),
                )
              : result,
          resource,
        )
        return review(
          resource,
          inText.withoutAll(parsed.flatMap((path) => (path.inner ? [] : found(resource, path)))),
        )
      },
      finish() {
        for (const { text } of unused)
          options.warn?.({
            what: `nothing is at ${text}`,
            hint: 'A key with dots goes in brackets: labels["a.b/c"].',
          })
      },
    }
  })
}

function endsAtMember({ steps, fromPod, inner }: FieldPath): boolean {
  return inner ? endsAtMember(inner.path) : steps.length > 0 || fromPod
}
