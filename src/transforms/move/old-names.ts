import { groupBy } from '../../base/collections.ts'
import type { Notices } from '../../base/errors.ts'
import { isBuiltIn } from '../../kube/kinds/kinds.ts'
import { type Identity, splitGroupKind } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { CONTAINER_LISTS, podSites } from '../../kube/pods/pods.ts'
import { parsePath } from '../../kube/select/paths.ts'
import { expandPath, showPath } from '../../yaml/tree/path-syntax.ts'
import { type Path, stringsIn } from '../../yaml/value/values.ts'

// Where an old name is left, and only a person can tell whether it is a reference.

/** `all` are the objects after the edit. */
export function tellOfOldNames(
  all: readonly Resource[],
  moves: readonly (readonly [Identity, Identity])[],
  notices: Notices & { references?: unknown },
): void {
  const renamed = moves.filter(([from, to]) => from.name !== to.name).map(([from]) => from)
  if (renamed.length === 0) return
  warnOfHostNames(
    all,
    new Set(renamed.filter(({ groupKind }) => groupKind === 'Service').map(({ name }) => name)),
    notices,
  )
  if (notices.references !== false)
    noteCustomFields(
      all,
      groupBy(renamed, ({ name }) => name),
      notices,
    )
}

function isNaming(path: Path): boolean {
  const [key, above] = path.filter((step) => typeof step === 'string').reverse()
  return /(Ref|Name)s?$/.test(key ?? '') || (key === 'name' && /Refs?$|^target$/.test(above ?? ''))
}

function noteCustomFields(
  all: readonly Resource[],
  renamed: ReadonlyMap<string, [Identity, ...Identity[]]>,
  { note }: Notices,
): void {
  for (const resource of all.filter((one) => one.isObject && !isBuiltIn(one.groupKind))) {
    for (const [path, text] of stringsIn(resource.get(['spec']) ?? null, ['spec'])) {
      const [old] = renamed.get(text) ?? []
      if (old && isNaming(path) && resource.textAt(path) === text)
        note?.(
          `${resource.where(path)}: ${showPath(path)} still says ${text}; if it means that ${splitGroupKind(old.groupKind).kind}, list the field in --references`,
        )
    }
  }
}

const SPOKEN = CONTAINER_LISTS.flatMap((list) =>
  ['env[*].value', 'args[*]', 'command[*]'].map((field) => `${list}[*].${field}`),
)

function warnOfHostNames(all: readonly Resource[], services: ReadonlySet<string>, { warn }: Notices): void {
  const steps = SPOKEN.map((path) => parsePath(path).steps)
  for (const resource of services.size > 0 ? all : []) {
    const found = new Map<string, Path>()
    for (const path of podSites(resource).flatMap(({ spec }) =>
      steps.flatMap((one) => expandPath(resource.tree, spec, one)),
    )) {
      // A word after a single slash is part of a file's path.
      const words = resource.textAt(path)?.match(/(?<![\w-]|(?<!\/)\/)[\w-]+|(?<=\)\/)[\w-]+/g) ?? []
      for (const word of words) if (services.has(word) && !found.has(word)) found.set(word, path)
    }
    for (const [name, path] of found) {
      warn?.({
        ...resource.at(path),
        what: `this may name the Service ${name}, which was renamed`,
        hint: 'If so, change it with kq set.',
      })
    }
  }
}
