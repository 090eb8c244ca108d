import type { Member } from '../tree/nodes.ts'
import type { Value } from '../value/values.ts'

export interface NewEntry {
  key: string
  value: Value
}

/** A new item, or with `key` a new entry. */
export interface Addition {
  key?: string
  value: Value
  /** The member that it follows, which is one that stays; `undefined` to go first. */
  after: Member | undefined
}

/** What happens to the members of one collection. At least one of them stays. */
export interface MemberChanges {
  removed: ReadonlySet<Member>
  added: Addition[]
}
