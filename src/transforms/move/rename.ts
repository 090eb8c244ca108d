import { groupBy } from '../../base/collections.ts'
import { UserError } from '../../base/errors.ts'
import { listed } from '../../base/words.ts'
import type { Catalog } from '../../kube/kinds/kinds.ts'
import { API_SERVICE, CRD, type Identity, identityOf, keyOf } from '../../kube/object/identity.ts'
import type { Resource } from '../../kube/object/resource.ts'
import type { ReferenceRule } from '../../kube/references/reference-table.ts'
import { parsePath } from '../../kube/select/paths.ts'
import type { EditOptions } from '../../kube/select/selection.ts'
import { Setting } from '../../kube/stream/settings.ts'
import type { Transform } from '../transform.ts'
import { type Move, moving } from './relocate.ts'

export interface NewName {
  prefix?: string | undefined
  suffix?: string | undefined
  /** The whole name, for one object. */
  to?: string | undefined
}

/** A field of a custom kind that names another object. Kinds are `Kind` or `Kind.group`. */
export interface CustomReference {
  from: string
  path: string
  to: string
}

export interface RenameOptions extends EditOptions {
  /** False leaves references as they are. A list adds the fields of custom kinds. */
  references?: boolean | readonly CustomReference[] | undefined
}

/** Others find these by names that follow from what they are. */
const KEEP_THEIR_NAMES = new Set([CRD, API_SERVICE, 'Namespace'])

/** Renames objects. The references to them follow. */
export function rename(name: NewName, options: RenameOptions = {}): Transform {
  return moving(renaming(name, options))
}

export function renaming({ prefix = '', suffix = '', to }: NewName, options: RenameOptions): Move {
  if (to === undefined ? !prefix && !suffix : !to || prefix || suffix) {
    throw new UserError({
      what: 'it takes --prefix, --suffix or both, or else --to',
      hint: 'Try: kq rename --suffix -v2',
    })
  }
  const { references = true } = options
  const custom = typeof references === 'boolean' ? [] : references
  for (const { path } of custom) parsePath(path)

  const newName = (name: string): string => to ?? prefix + name + suffix
  return {
    options,
    plan(all, { matcher, wants }) {
      const chosen = all.filter(
        (one) => wants(one) && one.name && (matcher.names || !KEEP_THEIR_NAMES.has(one.groupKind)),
      )
      const moves = new Map<Resource, Identity>(
        chosen.map((one) => [one, { ...identityOf(one), name: newName(one.name) }]),
      )
      if (references) moveContents(all, moves)
      return moves
    },
    check(moves) {
      const named = [...moves].flatMap(([one, { name }]) => (name === to ? one : []))
      const chosen = [...groupBy(named, keyOf).values()].map(([first]) => first)
      if (chosen.length < 2) return
      const what = `--to is for one object, and ${chosen.length} match, such as ${listed(chosen.slice(0, 2).map(({ label }) => label))}`
      throw new UserError({ what, hint: `Name one, as in: kq rename ${chosen[0]?.label} --to ${to}` })
    },
    references: (all, catalog) =>
      references !== false && custom.map((reference) => ruleOf(reference, all, catalog)),
  }
}

/** What is in a renamed Namespace goes with it. */
function moveContents(all: readonly Resource[], moves: Map<Resource, Identity>): void {
  const spaces = new Map(
    [...moves].flatMap(([old, { groupKind, name }]) => (groupKind === 'Namespace' ? [[old.name, name]] : [])),
  )
  for (const resource of spaces.size > 0 ? all : []) {
    const namespace = resource.isObject && spaces.get(resource.namespace ?? '')
    if (namespace) moves.set(resource, { ...identityOf(moves.get(resource) ?? resource), namespace })
  }
}

function ruleOf(
  { from, path, to }: CustomReference,
  all: readonly Resource[],
  catalog: Catalog,
): ReferenceRule {
  const groupKind = catalog.find(to) ? to : (all.find(({ kind }) => kind === to)?.groupKind ?? to)
  return { from: [from], path, to: groupKind }
}

/** Reads the file of `--references`. */
export function customReferences(documents: readonly Resource[]): CustomReference[] {
  return Setting.read(documents, (root) =>
    root.items().flatMap((item) => {
      const [from, path, to] = item.keys('from!', 'path!', 'to!')
        ? ['from', 'path', 'to'].map((key) => item.at(key).text())
        : []
      return from && path && to && item.at('path').attempt(() => parsePath(path)) ? { from, path, to } : []
    }),
  )
}
