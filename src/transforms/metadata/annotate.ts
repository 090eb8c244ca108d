import { refuse, UserError } from '../../base/errors.ts'
import type { Resource } from '../../kube/object/resource.ts'
import type { EditOptions } from '../../kube/select/selection.ts'
import { keyFault } from '../../kube/syntax/names.ts'
import { mapIn, textIn, type Path } from '../../yaml/value/values.ts'
import { each, type Transform } from '../transform.ts'
import { mapPaths, withChanges, type Changes } from './string-map.ts'

export interface AnnotateOptions extends EditOptions {
  /** Whether pod templates get the annotations too, which restarts their pods. */
  templates?: boolean | undefined
}

const MAX_BYTES = 256 * 1024

/** Sets annotations, and removes those whose value is `null`. */
export function annotate(annotations: Changes, options: AnnotateOptions = {}): Transform {
  refuse(
    Object.keys(annotations).flatMap((key) => {
      // Unlike a label's, an annotation's prefix may have capitals.
      const fault = keyFault(key.toLowerCase())
      return fault
        ? {
            where: `annotation ${JSON.stringify(key)}`,
            what: `the key ${fault}`,
            hint: 'Choose another key.',
          }
        : []
    }),
  )
  const edit = (resource: Resource): Resource => {
    const paths = mapPaths(resource, 'annotations', options.templates === true)
    for (const path of paths) checkSize(resource, path, annotations)
    return withChanges(resource, paths, annotations)
  }
  return each(options, () => ({ edit }))
}

function checkSize(resource: Resource, path: Path, changes: Changes): void {
  const all = { ...mapIn(resource.get(path)), ...changes }
  const bytes = Object.keys(all).reduce(
    (sum, key) => (all[key] === null ? sum : sum + Buffer.byteLength(key + textIn(all, key))),
    0,
  )
  if (bytes <= MAX_BYTES || Object.values(changes).every((value) => value === null)) return
  const what = `its annotations would be ${bytes} bytes, and the limit is ${MAX_BYTES}`
  throw new UserError({ ...resource.at(path), what, hint: 'Keep large text in a ConfigMap.' })
}
