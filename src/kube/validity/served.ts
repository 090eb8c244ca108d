// Whether a cluster would serve an object's API version, and what to judge the object by.
import { groupBy, remember } from '../../base/collections.ts'
import { isSlipFor, listed } from '../../base/words.ts'
import { introduced, parseKubeMinor, RECENT, retired, type Retired } from '../kinds/api-versions.ts'
import { BUILT_IN_KINDS, type Catalog, isBuiltIn, type Kind } from '../kinds/kinds.ts'
import { groupOf, versionOf } from '../object/identity.ts'
import type { Resource } from '../object/resource.ts'
import { didYouMean, slipFor } from '../rules/checks.ts'
import { type FieldError, fieldError, type Mend } from '../rules/field.ts'
import { apiOf, apiVersionOf } from '../schema/api.ts'
import { builtInRoot } from '../schema/schema.ts'
import { textIn } from '../../yaml/value/values.ts'
import { type Definition, definitionOf } from './custom.ts'

/** Whether a real cluster serves a kind; `undefined` if there is none, or it cannot say. */
export type Serves = (apiVersion: string, kind: string) => boolean | undefined

export class Cluster {
  readonly catalog: Catalog
  /** The minor number of its release. */
  readonly kubeMinor: number
  readonly serves: Serves
  readonly byKind: ReadonlyMap<string, Kind[]>
  readonly byGroup: ReadonlyMap<string, Kind[]>
  private readonly standings = new Map<string, Standing>()

  constructor(catalog: Catalog, kubeMinor: number, serves: Serves = () => undefined) {
    this.catalog = catalog
    this.kubeMinor = kubeMinor
    this.serves = serves
    this.byKind = groupBy(catalog.all(), ({ kind }) => kind)
    this.byGroup = groupBy(catalog.all(), ({ group }) => group)
  }

  /** Whether its release may have kinds and fields that kq's tables lack. */
  get isNewer(): boolean {
    return this.kubeMinor > parseKubeMinor()
  }

  standingOf(resource: Resource): Standing {
    const key = JSON.stringify([resource.apiVersion, resource.kind])
    return remember(this.standings, key, () => standingOf(resource, this))
  }
}

interface Standing {
  errors: FieldError[]
  /** The name of its built-in type. */
  type?: string | undefined
  definition?: Definition | undefined
}

const API = ['apiVersion']
export const apiVersionsOf = ({ group, versions }: Kind): string[] =>
  versions.map((version) => apiVersionOf(group, version))

function standingOf(resource: Resource, cluster: Cluster): Standing {
  const { apiVersion, kind, groupKind } = resource
  const known = cluster.catalog.find(groupKind)
  const old = retired(apiVersion, kind)
  if (old) return retiredStanding(old, known, cluster.kubeMinor)
  const type = builtInRoot(apiVersion, kind)
  if (type) {
    const since = introduced(apiVersion, kind)
    const what = `${kind} is served in ${apiVersion} only from Kubernetes 1.${since} on`
    return { type, errors: since > cluster.kubeMinor ? [fieldError(API, 'unserved-api', what)] : [] }
  }
  return known?.crd
    ? customStanding(known, versionOf(apiVersion))
    : { errors: [unknownKind(resource, cluster)] }
}

function retiredStanding(
  { removed, alike, migrates, instead }: Retired,
  known: Kind | undefined,
  kubeMinor: number,
): Standing {
  const [successor] = known ? apiVersionsOf(known) : []
  const since = known && successor ? introduced(successor, known.kind) : 0
  const advice = `use ${successor ?? instead}${since > kubeMinor ? ` from 1.${since} on` : ''}`
  const mend: Mend | undefined = migrates && since <= kubeMinor ? 'by-rule' : undefined
  if (kubeMinor >= removed)
    return {
      errors: [
        { ...fieldError(API, 'removed-api', `was removed in Kubernetes 1.${removed}; ${advice}`), mend },
      ],
    }
  const errors = [
    {
      ...fieldError(
        API,
        'deprecated-api',
        `will be removed in Kubernetes 1.${removed}; ${advice}`,
        'warning',
      ),
      mend,
    },
  ]
  if (alike && known && successor) return { errors, type: builtInRoot(successor, known.kind) }
  return {
    errors: [...errors, fieldError([], 'no-schema', 'kq has no schema for this old version', 'unchecked')],
  }
}

function customStanding(kind: Kind, version: string): Standing {
  if (!kind.versions.includes(version)) {
    const others = kind.versions.length > 0 ? `; use ${listed(apiVersionsOf(kind), 'or')}` : ''
    return {
      errors: [fieldError(API, 'unserved-api', `its CRD does not serve this version${others}`)],
    }
  }
  const api = apiOf(kind, version)
  const notice = textIn(api.definition, 'deprecationWarning') ?? 'its CRD marks this version as deprecated'
  const errors =
    api.definition['deprecated'] === true ? [fieldError(API, 'deprecated-api', notice, 'warning')] : []
  const definition = definitionOf(api)
  if (definition) return { errors, definition }
  return { errors: [...errors, fieldError([], 'no-schema', 'its CRD has no schema', 'unchecked')] }
}

function unknownKind({ apiVersion, kind, groupKind }: Resource, cluster: Cluster): FieldError {
  const { serves } = cluster
  const group = groupOf(apiVersion)
  const served = serves(apiVersion, kind)
  const unchecked = (what: string): FieldError => fieldError([], 'no-schema', what, 'unchecked')
  if (served) return unchecked('the cluster serves this kind, but gives no schema for it')

  const namesakes = (cluster.byKind.get(kind) ?? []).flatMap(apiVersionsOf)
  const siblings = (cluster.byGroup.get(group) ?? []).map((one) => one.kind)
  const nearKind = siblings.includes(kind) ? undefined : slipFor(kind, siblings)
  // A definition's group has a dot, and cannot be one of Kubernetes' own.
  const isOwnGroup = BUILT_IN_KINDS.some((one) => one.group === group) || group === 'extensions'
  const isMisplaced = namesakes.length > 0 && (isOwnGroup || !group.includes('.'))
  const mayBeSwitchedOn =
    /(alpha|beta)\d+$/.test(apiVersion) &&
    (isBuiltIn(groupKind)
      ? introduced(namesakes[0] ?? '', kind) >= RECENT
      : group.includes('.') && !isMisplaced)
  const mayBeNewer = cluster.isNewer && !isMisplaced && !siblings.some((one) => isSlipFor(kind, one))
  const isCertain = served === false || ((isOwnGroup || isMisplaced) && !mayBeSwitchedOn && !mayBeNewer)

  const nearVersion = isMisplaced ? listed(namesakes, 'or') : slipFor(apiVersion, namesakes)
  const guess = mayBeNewer ? '' : didYouMean(nearVersion ?? nearKind)
  if (!isCertain)
    return unchecked(
      `no CRD of ${kind} in ${apiVersion} is at hand${guess || '; add it, or pass --crds or --live'}`,
    )
  const what = `${served === false ? 'the cluster has' : 'there is'} no kind ${kind} in ${apiVersion}${guess}`
  return fieldError(nearVersion ? API : ['kind'], 'unknown-kind', what)
}
