import { refuse, type Notices } from '../../base/errors.ts'
import { counted } from '../../base/words.ts'
import { Catalog } from '../../kube/kinds/kinds.ts'
import type { Resource } from '../../kube/object/resource.ts'
import type { Options, Selection } from '../../kube/select/selection.ts'
import { detach, isEmptyList } from '../../kube/stream/lists.ts'
import { refuseEmpty } from '../../kube/stream/stream-checks.ts'
import { checkNamespace } from '../../kube/syntax/names.ts'
import { countBreaks } from '../../yaml/text/lines.ts'
import { applyPatches, patchOf } from '../fields/patch.ts'
import { addHashes } from '../generate/content-hash.ts'
import { withGenerated } from '../generate/generate.ts'
import { whole, type Transform } from '../transform.ts'
import { substitute } from '../variables/fill.ts'
import { placeholders, type Unset } from '../variables/placeholders.ts'
import type { VariableOptions } from '../variables/variables.ts'
import { addChecksums } from './checksums.ts'
import { defaultNamespace } from './default-namespace.ts'

export interface HydrateOptions extends Options, VariableOptions {
  /** What becomes of a placeholder that has no value. The default is `error`. */
  unset?: Unset | undefined
  /** For the namespaced objects that have none. */
  namespace?: string | undefined
  /** Whether workloads get a checksum of their config. The default is true. */
  checksums?: boolean | undefined
  allowEmpty?: boolean | undefined
  /** Strategic patches, whose placeholders are filled too. Each has to find its target by kind and name. */
  patches?: readonly Resource[] | undefined
  /** Objects to add that hold no placeholders, such as generated config. */
  generated?: readonly Resource[] | undefined
}

/** Makes a rendered stream ready to apply: fills `{{NAME}}`, namespaces and checksums, and flattens Lists. */
export function hydrate(options: HydrateOptions = {}): Transform {
  const { namespace, note, patches = [], generated = [] } = options
  if (namespace !== undefined) checkNamespace(namespace)
  return whole(options, (input, selection) => {
    if (!options.allowEmpty) refuseEmpty([...input, ...generated])
    const manifests = input.filter((resource) => {
      if (!resource.origin.chatter) return !isEmptyList(resource)
      const lines = counted(countBreaks(resource.origin.text.trimEnd()) + 1, 'line')
      note?.(`${resource.where()}: dropped ${lines} that Helm printed besides the manifests`)
      return false
    })
    const [filled, names] = substitute([...manifests, ...patches], placeholders(options), selection.catalog)
    let all = withGenerated(filled.slice(0, manifests.length).map(detach), generated)
    // A definition's own names may have been placeholders.
    const catalog = new Catalog([...(options.crds ?? []), ...all])
    all = addHashes(
      withPatches(all, filled.slice(manifests.length), { ...selection, catalog }, options),
      catalog,
    )
    if (namespace !== undefined) all = defaultNamespace(all, namespace, catalog, options)
    if (options.checksums ?? true) all = addChecksums(all, catalog)
    if (names.length > 0) note?.(`filled ${names.join(', ')}`)
    return all
  })
}

function withPatches(
  all: Resource[],
  sources: readonly Resource[],
  selection: Selection,
  notices: Notices,
): Resource[] {
  const documents = sources.filter((source) => !source.isBlank)
  const hint = 'Give it the apiVersion, kind and name of its target. Other patches need a kustomization.'
  const nameless = documents.filter((source) => !source.isObject || !source.name)
  refuse(
    nameless.map((source) => ({
      ...source.at(),
      what: 'this patch does not say what it is for',
      hint,
    })),
  )
  const [patched, misses] = applyPatches(
    all,
    documents.map((source) => patchOf(source, 'strategic')),
    selection,
    notices,
  )
  refuse(misses)
  return patched
}
