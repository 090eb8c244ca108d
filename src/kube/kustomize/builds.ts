import { dirname, join } from 'node:path'
import { groupBy, remember } from '../../base/collections.ts'
import { atPlace, type Location } from '../../base/errors.ts'
import { expandPath } from '../../yaml/tree/path-syntax.ts'
import { isMap, textIn } from '../../yaml/value/values.ts'
import { API_SERVICE, CRD } from '../object/identity.ts'
import { Resource } from '../object/resource.ts'
import { parsePath, fieldsAt } from '../select/paths.ts'
import { documentsIn } from '../stream/embedded.ts'
import { hasContent } from '../stream/stream-checks.ts'
import { type Address, kindTestAt, picks, selectorOf } from './addresses.ts'
import { isInline, type Listing, listingsOf } from './kustomization.ts'
import { type BuildStep, isClusterWide, type Member, withStep } from './member.ts'
import {
  below,
  generatorPart,
  manifestPart,
  mergePatchPart,
  operationPart,
  type Spot,
  textOfSpot,
} from './parts.ts'
// What each kustomization of a tree builds, as far as names, namespaces and images go. It follows kustomize's order of steps.

/** The files of a tree. Each is read once, so that a document is the same `Resource` however it is reached. */
export interface Files {
  /** Nothing if there is no such file, or it is no YAML. */
  read: (path: string) => readonly Resource[] | undefined
  kustomizationIn: (dir: string) => Resource | undefined
}

export interface Build {
  kustomization: Resource
  members: Member[]
}

const KEEP_THEIR_NAMES = new Set([CRD, API_SERVICE, 'Namespace'])
const SCALED = new Set(['Deployment', 'ReplicaSet', 'ReplicationController', 'StatefulSet'])
const GENERATORS = { configMapGenerator: 'ConfigMap', secretGenerator: 'Secret' }
const SELECTORS = ['source', 'targets[*].select', 'targets[*].reject[*]']

export class Builds {
  /** A base comes before its overlays. */
  readonly all: Build[] = []
  /** Each time that an address is used, with the objects that it chooses among. */
  readonly uses: { address: Address; members: readonly Member[] }[] = []
  /** Where a kustomization brings in what kq cannot see: a remote base, a chart or a plugin's objects. */
  readonly unseen: Spot[] = []
  /** The settings of plugins, in which kq cannot tell what a name is for. */
  readonly plugins: Resource[] = []
  /** The string that each inline patch is written in, and all the documents of that. */
  readonly inline = new Map<Resource, { spot: Spot; documents: readonly Resource[] }>()
  private readonly files: Files
  private readonly built = new Map<Resource, Member[]>()
  private readonly included = new Set<Resource>()
  private readonly blind = new Set<Resource>()
  private readonly open = new Set<Resource>()
  private readonly parsed = new Map<Resource, Map<string, readonly Resource[]>>()

  constructor(kustomizations: readonly Resource[], files: Files) {
    this.files = files
    for (const one of kustomizations) if (one.kind !== 'Component') this.build(one)
  }

  /** Whether no other kustomization includes it. */
  isRoot({ kustomization }: Build): boolean {
    return !this.included.has(kustomization)
  }

  /** Whether it works on objects that kq cannot see. */
  hasUnseen(kustomization: Resource): boolean {
    return this.blind.has(kustomization)
  }

  /** For a fault. That of an inline patch is at its string. */
  at({ holder, path }: Spot): Location {
    const outer = this.inline.get(holder)?.spot
    return outer ? this.at(outer) : atPlace({ file: holder.origin.file, line: holder.lineOf(path) })
  }

  private build(kustomization: Resource): Member[] {
    return remember(this.built, kustomization, () => {
      const members = this.run(kustomization, [])
      this.all.push({ kustomization, members })
      return members
    })
  }

  /** A component is `given` the objects of the kustomization that lists it. */
  private run(kustomization: Resource, given: readonly Member[]): Member[] {
    this.open.add(kustomization)
    const listings = groupBy(listingsOf(kustomization), ({ use }) => use)
    const spotsAt = (path: string): Spot[] =>
      fieldsAt(kustomization, path).map((at) => ({ holder: kustomization, path: at }))
    let members = [
      ...given,
      ...(listings.get('resource') ?? []).flatMap((one) => this.resources(kustomization, one)),
    ]
    for (const spot of [...spotsAt('helmCharts[*]'), ...spotsAt('generators[*]')]) this.cannotSee(spot)
    for (const spot of spotsAt('transformers[*]')) this.plugins.push(...this.documentsAt(spot))
    for (const [field, kind] of Object.entries(GENERATORS)) {
      for (const spot of spotsAt(`${field}[*]`)) {
        if (['merge', 'replace'].includes(textOfSpot(below(spot, 'behavior')) ?? ''))
          this.pick({ spot, style: 'id', isOfKind: (object) => object.groupKind === kind }, members)
        else members.push({ source: generatorPart(spot, kind), steps: [] })
      }
    }
    for (const listing of listings.get('component') ?? []) {
      const component = this.include(kustomization, listing)
      if (component && this.blind.has(kustomization)) this.blind.add(component)
      if (component) members = this.run(component, members)
    }

    for (const spot of [...spotsAt('patchesStrategicMerge[*]'), ...spotsAt('patches[*]')])
      members = this.patch(spot, members)
    members = members.map((member) => placed(member, kustomization))
    for (const spot of spotsAt('patchesJson6902[*]')) members = this.patch(spot, members)
    for (const spot of spotsAt('replicas[*]'))
      this.pick({ spot, style: 'fields', isOfKind: ({ kind }) => SCALED.has(kind) }, members)
    for (const spot of [
      ...spotsAt('replacements[*]').flatMap((one) => this.selectorsOf(one)),
      ...spotsAt('vars[*].objref'),
    ])
      this.pick({ spot, style: 'fields', isOfKind: kindTestAt(spot) }, members)
    this.open.delete(kustomization)
    const leave: BuildStep = { type: 'leave', kustomization }
    return members.map((member) => withStep(member, leave))
  }

  private resources(kustomization: Resource, listing: Listing): Member[] {
    const documents = this.files.read(listing.path)
    if (documents)
      return documents
        .filter(({ isObject }) => isObject)
        .map((one) => ({ source: manifestPart(one), steps: [] }))
    const base = this.include(kustomization, listing)
    const members = base ? this.build(base) : []
    if (base && this.blind.has(base)) this.blind.add(kustomization)
    return members
  }

  private include(holder: Resource, { path, at }: Listing): Resource | undefined {
    const other = this.files.kustomizationIn(path)
    if (!other || this.open.has(other)) return this.cannotSee({ holder, path: at })
    this.included.add(other)
    return other
  }

  private cannotSee(spot: Spot): undefined {
    this.unseen.push(spot)
    this.blind.add(spot.holder)
    return undefined
  }

  private pick(address: Address, members: readonly Member[]): Set<Member> {
    this.uses.push({ address, members: [...members] })
    const selector = selectorOf(address)
    return new Set(members.filter((member) => picks(address, selector, member)))
  }

  /** Those of the file that a field names, or of the YAML that it holds. */
  private documentsAt(spot: Spot): readonly Resource[] {
    const { holder, path } = spot
    const text = textOfSpot(spot)
    if (text === undefined) return []
    if (!isInline(text)) return this.files.read(join(dirname(holder.origin.file), text)) ?? []
    const known = remember(this.parsed, holder, () => new Map<string, readonly Resource[]>())
    return remember(known, path.join(), () => {
      const documents = documentsIn(holder, path)
      for (const document of documents) this.inline.set(document, { spot, documents })
      return documents
    })
  }

  private selectorsOf(entry: Spot): Spot[] {
    const inFile = this.documentsAt(below(entry, 'path')).flatMap((holder) =>
      (Array.isArray(holder.get()) ? fieldsAt(holder, '[*]') : [[]]).map((path) => ({ holder, path })),
    )
    return [entry, ...inFile].flatMap(({ holder, path }) =>
      SELECTORS.flatMap((one) => expandPath(holder.tree, path, parsePath(one).steps)).map((at) => ({
        holder,
        path: at,
      })),
    )
  }

  private patch(entry: Spot, given: Member[]): Member[] {
    const target = below(entry, 'target')
    const targeted = entry.holder.has(target.path)
      ? this.pick({ spot: target, style: 'target', isOfKind: kindTestAt(target) }, given)
      : undefined
    const documents = [entry, below(entry, 'path'), below(entry, 'patch')].flatMap((spot) =>
      this.documentsAt(spot),
    )
    const renames = entry.holder.get([...entry.path, 'options', 'allowNameChange']) === true
    let members = given
    for (const holder of documents.filter(hasContent)) {
      const value = holder.get()
      const header = { holder, path: ['metadata'] }
      const isOfKind = kindTestAt({ holder, path: [] })
      if (targeted && !renames)
        this.uses.push({
          address: { spot: header, style: 'fields', isOfKind, isEcho: true },
          members: [...targeted],
        })
      const chosen = targeted ?? this.pick({ spot: header, style: 'id', isOfKind }, members)
      members = members.flatMap((member) => {
        if (!chosen.has(member)) return member
        if (textIn(value, '$patch') === 'delete') return []
        const steps: BuildStep[] = Array.isArray(value)
          ? operationSteps(holder, member)
          : [{ type: 'patch', part: mergePatchPart(holder, member.source.shape) }]
        if (renames && isMap(value)) steps.push({ type: 'set', field: 'name', spot: below(header, 'name') })
        return steps.reduce(withStep, member)
      })
    }
    return members
  }
}

function operationSteps(patch: Resource, member: Member): BuildStep[] {
  return fieldsAt(patch, '[*]').flatMap((path): BuildStep[] => {
    const spot = { holder: patch, path }
    const [, field] = /^\/metadata\/(name|namespace)$/.exec(textOfSpot(below(spot, 'path')) ?? '') ?? []
    // A test has to hold, so it too says what the field is from here on.
    if (field === 'name' || field === 'namespace') return [{ type: 'set', field, spot: below(spot, 'value') }]
    const part = operationPart(spot, member.source.shape)
    return part ? [{ type: 'patch', part }] : []
  })
}

/** After `namespace`, `namePrefix` and `nameSuffix`. */
function placed(member: Member, kustomization: Resource): Member {
  const { groupKind } = member.source.shape
  const [namespace, prefix = '', suffix = ''] = ['namespace', 'namePrefix', 'nameSuffix'].map((key) =>
    kustomization.textAt([key]),
  )
  const field = groupKind === 'Namespace' ? 'name' : isClusterWide(member) ? undefined : 'namespace'
  const moved =
    namespace && field
      ? withStep(member, { type: 'set', field, spot: { holder: kustomization, path: ['namespace'] } })
      : member
  return (prefix || suffix) && !KEEP_THEIR_NAMES.has(groupKind)
    ? withStep(moved, { type: 'affix', prefix, suffix })
    : moved
}
