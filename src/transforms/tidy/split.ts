// Plans kfmt's tree of files: one for each object, by namespace and kind.
import { groupBy } from '../../base/collections.ts'
import { gather, refuse, UserError } from '../../base/errors.ts'
import { Catalog } from '../../kube/kinds/kinds.ts'
import { groupOf, versionOf } from '../../kube/object/identity.ts'
import { withoutAnnotation } from '../../kube/object/metadata.ts'
import { Resource } from '../../kube/object/resource.ts'
import type { Options } from '../../kube/select/selection.ts'
import { detach } from '../../kube/stream/lists.ts'
import { hasContent } from '../../kube/stream/stream-checks.ts'
import { checkNamespace } from '../../kube/syntax/names.ts'
import { endsWithBreak, lineBreakAt } from '../../yaml/text/lines.ts'
import { inBlockStyle, isJson } from './block-style.ts'
import type { Scopes } from './split-scopes.ts'

export interface SplitOptions extends Options {
  /** For the namespaced objects that have none. The default is `default`. */
  namespace?: string | undefined
  /** Kinds to leave out, as `Kind.group`. */
  filter?: readonly string[] | undefined
  /** Whether kinds are namespaced, by `Kind.group/version` or `Kind.group`. These come before all else that is known. */
  scopes?: Scopes | undefined
  /** The same, for kinds that are neither built in nor defined in the stream. */
  otherScopes?: Scopes | undefined
  /** Remove a namespace from a cluster-scoped object. */
  clean?: boolean | undefined
  /** Refuse one. */
  strictScope?: boolean | undefined
  /** Name each object's source in a comment. */
  comment?: boolean | undefined
  createMissingNamespaces?: boolean | undefined
}

export interface SplitFile {
  /** Relative, with `/`. */
  path: string
  text: string
  /** True for a bare Namespace, which gives way to a file that is there already. */
  isFiller: boolean
}

interface Placed {
  resource: Resource
  /** Absent for a cluster-scoped object. */
  namespace: string | undefined
}

const COPIES = 'kfmt.dev/namespaces'
const UNDER_K8S =
  `admissionregistration apiextensions apiregistration authentication authorization certificates
  coordination discovery events flowcontrol.apiserver imagepolicy internal.apiserver networking node
  rbac.authorization resource scheduling storage`.split(/\s+/)
/** The groups that kfmt leaves out of names. */
const UNSPOKEN_GROUPS = new Set([
  '',
  'apps',
  'autoscaling',
  'batch',
  'extensions',
  'policy',
  ...UNDER_K8S.map((group) => `${group}.k8s.io`),
])

/** Throws a `UserError` unless every object has a path of its own inside the tree. */
export function split(resources: readonly Resource[], options: SplitOptions = {}): SplitFile[] {
  checkNamespace(options.namespace ?? 'default')
  const catalog = new Catalog([...(options.crds ?? []), ...resources])
  const wanted = resources.filter(
    (resource) => hasContent(resource) && !options.filter?.includes(resource.groupKind),
  )
  const placed = gather(wanted, (resource) => place(resource, catalog, options))
  const spaces = resources.filter(({ groupKind }) => groupKind === 'Namespace').map(({ name }) => name)
  const known = new Set([...spaces, ...placed.flatMap(({ namespace }) => namespace ?? [])])

  const spread = gather(placed, (one) => copiesOf(one, known))
  const own = spread.flatMap(({ own: kept }) => kept ?? [])
  const taken = new Set(gather(own, pathOf))
  const all = [...own, ...spread.flatMap(({ copies }) => copies).filter((copy) => !taken.has(pathOf(copy)))]
  refuseClashes(all)
  const fillers = [...(options.createMissingNamespaces ? known : [])]
    .map((name) => ({
      resource: Resource.from({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } }),
      namespace: undefined,
    }))
    .filter((filler) => !taken.has(pathOf(filler)))
  const fileOf = (one: Placed, isFiller: boolean): SplitFile => ({
    path: pathOf(one),
    text: textOf(one.resource, !isFiller && options.comment),
    isFiller,
  })
  return [...all.map((one) => fileOf(one, false)), ...fillers.map((one) => fileOf(one, true))]
}

function place(given: Resource, catalog: Catalog, options: SplitOptions): Placed {
  const fail = (what: string, hint: string): UserError => new UserError({ ...given.at(), what, hint })
  if (!given.isObject)
    throw fail('this is not a Kubernetes object, and has no place in the tree', 'Take it out of the input.')
  const { groupKind, apiVersion } = given
  const exact = `${groupKind}/${versionOf(apiVersion)}`
  const { namespaced: usual, guessed } = catalog.scope(groupKind)
  const namespaced =
    options.scopes?.get(exact) ??
    options.scopes?.get(groupKind) ??
    (guessed ? options.otherScopes?.get(groupKind) : usual)
  if (namespaced === undefined) {
    throw fail(
      `the scope of ${groupKind} is unknown`,
      'Add its CRD, or pass --crds, --discovery or --gvk-scope Kind.group/version:Namespaced.',
    )
  }
  const alone = detach(given)
  const resource = isJson(alone) ? inBlockStyle(alone) : alone
  const namespace = resource.namespace ?? options.namespace ?? 'default'
  if (namespaced) return { resource: resource.with(['metadata', 'namespace'], namespace), namespace }
  if (options.clean) return { resource: resource.without(['metadata', 'namespace']), namespace: undefined }
  if (options.strictScope && resource.namespace)
    throw fail('it is cluster-scoped, but has a namespace', 'Remove that, or pass --clean.')
  return { resource, namespace: undefined }
}

function copiesOf(one: Placed, known: ReadonlySet<string>): { own: Placed | undefined; copies: Placed[] } {
  const words = one.resource
    .annotation(COPIES)
    ?.split(',')
    .map((word) => word.trim())
    .filter(Boolean)
  if (!words || one.namespace === undefined) return { own: one, copies: [] }
  const unknown = words.find((word) => word !== '*' && !known.has(word.replace(/^-/, '')))
  if (unknown) {
    const what = `${COPIES} names ${unknown}, which is no namespace of the input`
    throw new UserError({
      ...one.resource.at(['metadata', 'annotations', COPIES]),
      what,
      hint: 'Add that Namespace, or correct the name.',
    })
  }
  const resource = withoutAnnotation(one.resource, COPIES)
  const targets = [...known].filter(
    (name) =>
      name !== one.namespace && (words.includes('*') || words.includes(name)) && !words.includes(`-${name}`),
  )
  return {
    own: words.includes(`-${one.namespace}`) ? undefined : { ...one, resource },
    copies: targets.map((namespace) => ({
      resource: resource.with(['metadata', 'namespace'], namespace),
      namespace,
    })),
  }
}

function pathOf({ resource, namespace }: Placed): string {
  const { name } = resource
  const [kind, group] = [resource.kind.toLowerCase(), groupOf(resource.apiVersion)]
  if (!name || [name, kind, group, namespace ?? ''].some((part) => /[/\\\0-\x1f]|^\.\.?$/.test(part))) {
    const what = name ? 'its name, namespace or kind cannot be part of a path' : 'it has no name'
    throw new UserError({ ...resource.at(), what, hint: 'Correct it.' })
  }
  const suffix = UNSPOKEN_GROUPS.has(group) ? '' : `.${group}`
  // Wrong for some kinds, but it is where kfmt has always put them.
  const plural = kind.endsWith('s') ? `${kind}es` : `${kind.replace(/cy$/, 'cie')}s`
  return namespace === undefined
    ? `cluster/${plural}${suffix}/${name}.yaml`
    : `namespaces/${namespace}/${kind}${suffix}-${name}.yaml`
}

/** On macOS and Windows, paths that differ only by case are one. */
function refuseClashes(all: Placed[]): void {
  const groups = [...groupBy(all, (one) => pathOf(one).normalize().toLowerCase()).values()]
  refuse(
    groups.flatMap(([first, ...others]) =>
      others.map((other) => ({
        ...other.resource.at(),
        what: `its file ${pathOf(other)} clashes with that of ${first.resource.where()}`,
        hint: 'Rename or remove one of them.',
      })),
    ),
  )
}

function textOf({ document: { text }, origin }: Resource, comment: boolean | undefined): string {
  const lineBreak = lineBreakAt(text, 0)
  const source = comment
    ? `# Source: ${origin.file === 'stdin' ? '/dev/stdin' : origin.file.replace(/[\r\n]/g, ' ')}${lineBreak}`
    : ''
  const remarks = origin.frame.lead.match(/#.*/g)?.map((remark) => remark + lineBreak) ?? []
  return `---${lineBreak}${source}${remarks.join('')}${text}${endsWithBreak(text) ? '' : lineBreak}`
}
