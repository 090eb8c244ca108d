import type { EditOptions } from '../../kube/select/selection.ts'
import { Resource } from '../../kube/object/resource.ts'
import { anchorLeft, withAliasesFollowing } from '../../yaml/edit/aliases.ts'
import { equal } from '../../yaml/value/values.ts'

export interface FieldOptions extends EditOptions {
  /** Change a YAML anchor and all its aliases together. Otherwise only the place that was named changes. */
  followAliases?: boolean | undefined
}

/** The edited resource. Its aliases stay where that changes nothing more, or where they are to follow. */
export function settleAliases(
  before: Resource,
  after: Resource,
  { followAliases, warn }: FieldOptions,
): Resource {
  if (after === before || !before.document.tree.shares) return after
  const anchor = anchorLeft(before.document, after.document)
  if (anchor === undefined && !followAliases) return after
  const together = withAliasesFollowing(before.document, after.document)
  if (followAliases || equal(together.get([]), after.document.get([]))) return before.revised(together)
  warn?.({
    ...before.at(),
    what: `the edit parts &${anchor} from an alias, which is now written out`,
    hint: 'To change the anchor and all its aliases, pass --follow-aliases.',
  })
  return after
}
