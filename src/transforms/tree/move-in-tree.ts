import { historyOf, type Member, presentId } from '../../kube/kustomize/member.ts'
import { manifestPart } from '../../kube/kustomize/parts.ts'
import { isKustomization } from '../../kube/object/identity.ts'
import { selectionOf } from '../../kube/select/selection.ts'
import { checkMoves } from '../move/identities.ts'
import { tellOfOldNames } from '../move/old-names.ts'
import type { Move } from '../move/relocate.ts'
import { NO_MATCH } from '../transform.ts'
import { Ballot, viewOf } from './ballot.ts'
import { Edits, namesKustomization, sayingOnce, tellOfUnseen, type TreeEdit } from './edits.ts'
import { followInTree, type Group } from './follow-in-tree.ts'
import { readdress } from './readdress.ts'

// `rename` and `set-namespace` on a tree. The move is planned for each build, and made where the name or namespace is written.

export function moveInTree(move: Move): TreeEdit {
  return (repository) => {
    const { builds, documents } = repository
    const notices = sayingOnce(move.options)
    const sources = new Set(builds.all.flatMap(({ members }) => members.map(({ source }) => source.shape)))
    const patches = new Set(builds.uses.map(({ address }) => address.spot.holder))
    const selection = selectionOf({
      ...move.options,
      crds: [...(move.options.crds ?? []), ...sources, ...documents],
    })
    if (namesKustomization(repository, selection)) return undefined
    const loose = [...documents, ...repository.encrypted]
      .filter((one) => one.isObject && !isKustomization(one) && !sources.has(one) && !patches.has(one))
      .map((one): Member => ({ source: manifestPart(one), steps: [] }))
    const groups: Group[] = [
      ...builds.all.map((build) => ({ ...build, isRoot: builds.isRoot(build) })),
      { members: loose, isRoot: true },
    ]
    const edits = new Edits(repository)
    const everything = groups.flatMap(({ members, isRoot }) => (isRoot ? members : []))
    const { matcher } = selection
    if (
      matcher.explicit &&
      !groups.some(({ members }) => members.some((member) => matcher.matches(viewOf(member))))
    )
      notices.warn?.(NO_MATCH)

    new Ballot(repository, edits, notices).count(groups, everything, move, selection)
    for (const { members } of groups) checkIds(members, edits)
    const references = move.references?.([...sources, ...documents], selection.catalog) ?? []
    if (references)
      followInTree({ groups, everything, edits, catalog: selection.catalog, references, notices })
    readdress(builds, edits)
    const results = edits.result()

    const moves = everything.map((member) => {
      const { groupKind } = member.source.shape
      return [
        { groupKind, ...historyOf(member)[0] },
        { groupKind, ...historyOf(member, edits.read)[0] },
      ] as const
    })
    tellOfOldNames(results, moves, { ...notices, references })
    const words = moves.flatMap(([was, is]) =>
      [
        was.name === is.name ? [] : was.name,
        was.namespace === is.namespace ? [] : (was.namespace ?? []),
      ].flat(),
    )
    tellOfUnseen(repository, new Set(words), notices)
    return results
  }
}

function checkIds(members: readonly Member[], edits: Edits): void {
  const all = members.map(
    (member) => [member.source.shape.seenAs(presentId(member)), presentId(member, edits.read)] as const,
  )
  const moved = all.filter(([was, is]) => was.name !== is.name || was.namespace !== is.namespace)
  checkMoves(
    all.map(([was]) => was),
    new Map(moved.map(([was, is]) => [was, { groupKind: was.groupKind, ...is }])),
  )
}
