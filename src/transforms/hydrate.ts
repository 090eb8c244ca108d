import { counted } from '../base/words.ts'
import { Catalog } from '../kube/kinds.ts'
import { detach, isEmptyList } from '../kube/lists.ts'
import { checkNamespace } from '../kube/names.ts'
import { refuseEmpty } from '../kube/stream-checks.ts'
import { countBreaks } from '../yaml/lines.ts'
import { addChecksums } from './checksums.ts'
import { defaultNamespace } from './default-namespace.ts'
import { placeholders, type Unset } from './placeholders.ts'
import { substitute } from './substitute.ts'
import { whole, type Options, type Transform } from './transform.ts'
import type { VariableOptions } from './variables.ts'

export interface HydrateOptions extends Options, VariableOptions {
  /** What becomes of a placeholder that has no value. The default is `error`. */
  unset?: Unset | undefined
  /** For the namespaced objects that have none. */
  namespace?: string | undefined
  /** Whether workloads get a checksum of their config. The default is true. */
  checksums?: boolean | undefined
  allowEmpty?: boolean | undefined
}

/** Makes a rendered stream ready to apply: fills `{{NAME}}`, namespaces and checksums, and flattens Lists. */
export function hydrate(options: HydrateOptions = {}): Transform {
  const { namespace, note } = options
  if (namespace !== undefined) checkNamespace(namespace)
  return whole(options, (input, run) => {
    if (!options.allowEmpty) refuseEmpty(input)
    const manifests = input.filter((resource) => {
      if (!resource.origin.chatter) return !isEmptyList(resource)
      const lines = counted(countBreaks(resource.origin.text.trimEnd()) + 1, 'line')
      note?.(`${resource.where()}: dropped ${lines} that Helm printed besides the manifests`)
      return false
    })
    const [filled, names] = substitute(manifests, placeholders(options), run.catalog)
    let all = filled.map(detach)
    // A definition's own names may have been placeholders.
    const catalog = new Catalog([...(options.crds ?? []), ...all])
    if (namespace !== undefined) all = defaultNamespace(all, namespace, catalog, options)
    if (options.checksums ?? true) all = addChecksums(all, catalog)
    if (names.length > 0) note?.(`filled ${names.join(', ')}`)
    return all
  })
}
