// Compares two streams object by object, and value by value.
import { byText, collect, groupBy } from '../../base/collections.ts'
import { refuse } from '../../base/errors.ts'
import type { ObjectRef } from '../../base/place.ts'
import { Catalog, currentGroupKind } from '../../kube/kinds/kinds.ts'
import { foldStringData } from '../../kube/object/config-data.ts'
import { keyOf } from '../../kube/object/identity.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { maskedSecrets, mayBeSecret } from '../../kube/object/secrets.ts'
import { changedImmutables, restartsPods } from '../../kube/schema/immutable.ts'
import { schemasOf } from '../../kube/schema/schema.ts'
import { parsePath } from '../../kube/select/paths.ts'
import { type EditOptions, matching, selectionOf } from '../../kube/select/selection.ts'
import { hasContent } from '../../kube/stream/stream-checks.ts'
import { objectOf } from '../../kube/stream/write.ts'
import { equal, type ValueMap } from '../../yaml/value/values.ts'
import { asDocument, contentOf, isDocument, maskedDocuments } from './documents.ts'
import { withoutIgnored } from './ignore.ts'
import { withQuantitiesOf } from './quantities.ts'
import { unifiedDiff } from './unified.ts'

export interface DiffOptions extends EditOptions {
  /** Paths whose differences do not count. */
  ignore?: readonly string[] | undefined
  /** Nor do chart and version labels, and checksum annotations. */
  ignoreHelm?: boolean | undefined
  showSecrets?: boolean | undefined
  /** @internal The name of a document that is paired by its file, such as a patch. */
  fileOf?: (resource: Resource) => string | undefined
}

export interface Modification {
  objectRef: ObjectRef
  old: ValueMap
  new: ValueMap
  unifiedDiff: string
  restartsPods: boolean
  immutableFields: string[]
}

/** Each list is sorted by `idOf`. Secret values are masked. */
export interface Diff {
  added: ValueMap[]
  deleted: ObjectRef[]
  modified: Modification[]
}

type Resources = AsyncIterable<Resource> | Iterable<Resource>

/** `Kind/name`, or `Kind/name (namespace)`. */
export function idOf({
  kind,
  name,
  namespace,
}: Pick<Resource, 'kind' | 'name'> & { namespace?: string | undefined }): string {
  return `${kind}/${name}${namespace ? ` (${namespace})` : ''}`
}

/** The order of keys that k8q prints. */
function namespaceLast({ ref: { namespace, ...ref } }: Resource): ObjectRef {
  return { ...ref, ...(namespace && { namespace }) }
}

export async function diff(before: Resources, after: Resources, options: DiffOptions = {}): Promise<Diff> {
  const ignoring = { paths: (options.ignore ?? []).map(parsePath), helm: options.ignoreHelm === true }
  const { matcher } = selectionOf(options)
  const sides = [await collect(before), await collect(after)] as const
  const isPlain = !sides.flat().some(({ isObject }) => isObject)
  const select = async (all: Resource[]): Promise<Resource[]> => {
    const documents = matcher.explicit ? [] : all.filter(hasContent)
    const others = documents.flatMap((one, at) => {
      const name = options.fileOf?.(one) ?? (isPlain ? String(at + 1) : undefined)
      return name === undefined ? [] : asDocument(one, name)
    })
    return [
      ...(await collect(matching(options)(all))).filter((one) => options.fileOf?.(one) === undefined),
      ...others,
    ]
  }
  const [olds, news] = [byIdentity(await select(sides[0])), byIdentity(await select(sides[1]))]
  const catalog = new Catalog([...(options.crds ?? []), ...news.values()])
  const valueOf = (resource: Resource): ValueMap =>
    isDocument(resource)
      ? contentOf(resource)
      : resource.groupKind === 'Secret'
        ? foldStringData(objectOf(resource))
        : objectOf(resource)
  const shown = (resource: Resource, old: ValueMap, fresh: ValueMap): [ValueMap, ValueMap] =>
    options.showSecrets
      ? [old, fresh]
      : isDocument(resource)
        ? maskedDocuments(old, fresh)
        : mayBeSecret(resource.groupKind)
          ? maskedSecrets(old, fresh)
          : [old, fresh]

  const modified = [...news].flatMap(([key, resource]): Modification[] => {
    const previous = olds.get(key)
    if (
      !previous ||
      (previous.document.text === resource.document.text && previous.apiVersion === resource.apiVersion)
    )
      return []
    const was = valueOf(previous)
    const is = withQuantitiesOf(was, valueOf(resource), (path) => schemasOf(resource, catalog)(path))
    const [counted, counting] = withoutIgnored([previous, was], [resource, is], ignoring)
    if (equal(counted, counting)) return []
    const [old, fresh] = shown(resource, counted, counting)
    const [objectRef, groupKind] = [namespaceLast(resource), currentGroupKind(resource.groupKind)]
    const effects = {
      restartsPods: restartsPods(groupKind, was, is),
      immutableFields: changedImmutables(groupKind, was, is),
    }
    return [{ objectRef, old, new: fresh, unifiedDiff: unifiedDiff(idOf(objectRef), old, fresh), ...effects }]
  })
  const only = (these: Map<string, Resource>, others: Map<string, Resource>): Resource[] =>
    [...these].flatMap(([key, resource]) => (others.has(key) ? [] : resource))
  return {
    added: only(news, olds).map((resource) => {
      const [, value] = shown(resource, {}, valueOf(resource))
      return isDocument(resource)
        ? { kind: resource.kind, metadata: { name: resource.name }, content: value }
        : value
    }),
    deleted: only(olds, news).map(namespaceLast),
    modified,
  }
}

/** In the order of their ids. */
function byIdentity(resources: Resource[]): Map<string, Resource> {
  const groups = groupBy(resources, (one) =>
    keyOf({ groupKind: currentGroupKind(one.groupKind), namespace: one.namespace, name: one.ref.name }),
  )
  const hint = 'Remove or rename one of them, or leave both out with a matcher.'
  refuse(
    [...groups.values()].flatMap(([first, ...others]) =>
      others.map((other) => ({ ...other.at(), what: `it is a duplicate of ${first.where()}`, hint })),
    ),
  )
  const entries = [...groups].map(([key, [resource]]) => ({ key, resource, id: idOf(resource.ref) }))
  return new Map(entries.sort((a, b) => byText(a.id, b.id)).map(({ key, resource }) => [key, resource]))
}

export const differs = ({ added, deleted, modified }: Diff): boolean =>
  added.length + deleted.length + modified.length > 0
