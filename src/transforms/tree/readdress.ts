import { groupBy, remember } from '../../base/collections.ts'
import { type Address, picks, type Selector, selectorOf } from '../../kube/kustomize/addresses.ts'
import { Builds } from '../../kube/kustomize/builds.ts'
import { historyOf, type Id, type Member } from '../../kube/kustomize/member.ts'
import { below } from '../../kube/kustomize/parts.ts'
import { Edits } from './edits.ts'

// Has each target, patch, replica count and replacement pick the same objects after an edit as before it.

type Use = Builds['uses'][number]

export function readdress(builds: Builds, edits: Edits): void {
  const hasMoved = new Map<Member, boolean>()
  const moves = (member: Member): boolean =>
    remember(
      hasMoved,
      member,
      () => JSON.stringify(historyOf(member)) !== JSON.stringify(historyOf(member, edits.read)),
    )
  for (const uses of groupBy(builds.uses, ({ address }) => address.spot.holder).values())
    for (const same of groupBy(uses, ({ address }) => address.spot.path.join()).values())
      if (same.some(({ members }) => members.some(moves))) rewrite(same, edits)
}

/** One address may be used in several builds, as a component's is. */
function rewrite(uses: [Use, ...Use[]], edits: Edits): void {
  const { address } = uses[0]
  const old = selectorOf(address)
  const verdicts = uses.flatMap((use) =>
    use.members.map((member) => ({
      address: use.address,
      member,
      isPicked: picks(use.address, old, member),
    })),
  )
  const picked = verdicts.filter(({ isPicked }) => isPicked)
  const changes = picked.flatMap(({ member }) => {
    const fresh = historyOf(member, edits.read)
    return historyOf(member).map((id, at): [Id, Id] => [id, fresh[at] ?? id])
  })
  const [names, namespaces] = (['name', 'namespace'] as const).map((field) =>
    candidates(
      address,
      old[field],
      changes.map(([was, is]) => [was[field], is[field]]),
    ),
  )
  const holds = (selector: Selector): boolean =>
    verdicts.every(
      (one) =>
        (one.address.isEcho && !one.isPicked) ||
        picks(one.address, selector, one.member, edits.read) === one.isPicked,
    )
  const fresh = names
    ?.flatMap((name) => namespaces?.map((namespace) => ({ name, namespace })) ?? [])
    .find(holds)
  if (address.isEcho && (!fresh || !edits.canEdit(address.spot.holder))) return
  if (!fresh) {
    const what =
      picked.length > 0
        ? 'after the edit, nothing that could be written here picks the same objects'
        : 'after the edit, this would pick an object that it is not meant for'
    return edits.refuse(
      below(address.spot, 'name'),
      what,
      'Split it into one entry for each object first, or change the matcher.',
    )
  }
  for (const field of ['name', 'namespace'] as const) {
    const value = fresh[field]
    if (value !== undefined && value !== old[field]) edits.set(below(address.spot, field), value)
  }
}

/** What a field might say from now on, the smallest change first. */
function candidates(
  { style }: Address,
  old: string | undefined,
  changes: [was: string | undefined, is: string | undefined][],
): (string | undefined)[] {
  const literal = changes.filter(([was]) => (was ?? 'default') === (old ?? 'default')).map(([, is]) => is)
  if (style === 'id') return [...new Set([old, ...literal])]
  if (old === undefined) return [old]
  const renamed = new Map(changes.flatMap(([was, is]) => (was && is && was !== is ? [[was, is]] : [])))
  const [[was, is] = ['', '']] = renamed
  const [prefix, suffix] =
    is.includes(was) && was
      ? [is.slice(0, is.indexOf(was)), is.slice(is.indexOf(was) + was.length)]
      : ['', '']
  const bare = old.replace(/^\^|\$$/g, '')
  const patterns = [
    old.replace(/[\w-]+/g, (word) => renamed.get(word) ?? word),
    prefix + (bare.includes('|') ? `(${bare})` : bare) + suffix,
    ...[literal, changes.map(([, now]) => now)].map((all) =>
      [...new Set(all.map((one) => one ?? 'default'))].join('|'),
    ),
  ]
  // Only a target is a pattern in every release of kustomize.
  const isPattern = style === 'target' || /[*|([]/.test(old)
  return [...new Set([old, ...literal, ...(isPattern ? patterns : [])].filter(Boolean))]
}
