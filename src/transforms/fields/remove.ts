import { UserError } from '../../base/errors.ts'
import { locate, parsePath } from '../../kube/select/paths.ts'
import type { EditOptions } from '../../kube/select/selection.ts'
import { each, wantsAnyYaml, type Transform } from '../transform.ts'

/** Removes keys and list items. Without a matcher, it edits any YAML. */
export function remove(paths: readonly string[], options: EditOptions = {}): Transform {
  const parsed = paths.map(parsePath)
  if (parsed.length === 0 || parsed.some(({ steps, fromPod }) => steps.length === 0 && !fromPod)) {
    throw new UserError({
      what: 'a path to a key or an item is missing',
      hint: 'To remove whole objects, use kq drop.',
    })
  }
  return each(options, (selection) => {
    const unused = new Set(parsed)
    return {
      wants: wantsAnyYaml(selection),
      edit(resource) {
        const found = parsed.map((path) => ({ path, places: locate(resource, path) }))
        for (const { path, places } of found) if (places.length > 0) unused.delete(path)
        return resource.withoutAll(found.flatMap(({ places }) => places))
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
