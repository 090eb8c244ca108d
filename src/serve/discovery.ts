// The answers under /api, /apis and /version.
import { groupBy } from '../base/collections.ts'
import { KUBERNETES_VERSION, type Kind } from '../kube/kinds.ts'
import type { Value, ValueMap } from '../yaml/values.ts'

export const AGGREGATED = 'application/json;g=apidiscovery.k8s.io;v=v2;as=APIGroupDiscoveryList'

const VERBS = ['create', 'delete', 'get', 'list', 'patch', 'update', 'watch']

export function versionInfo(): ValueMap {
  const [, major = '', minor = ''] = /^v(\d+)\.(\d+)/.exec(KUBERNETES_VERSION) ?? []
  return {
    major,
    minor,
    gitVersion: `${KUBERNETES_VERSION}+kq`,
    platform: `${process.platform}/${process.arch}`,
  }
}

export class ApiIndex {
  private readonly groups: Map<string, Kind[]>

  constructor(kinds: Iterable<Kind>) {
    this.groups = groupBy(kinds, (kind) => kind.group)
  }

  /** `core` is /api, and otherwise it is /apis. */
  root(core: boolean, aggregated: boolean): ValueMap {
    const names = [...this.groups.keys()].filter((group) => (group === '') === core)
    if (aggregated) {
      const items = names.map((name) => ({
        metadata: name ? { name } : {},
        versions: this.versions(name).map((version) => ({
          version,
          freshness: 'Current',
          resources: this.kinds(name, version).map((kind) => aggregatedRow(kind, version)),
        })),
      }))
      return { kind: 'APIGroupDiscoveryList', apiVersion: 'apidiscovery.k8s.io/v2', metadata: {}, items }
    }
    if (core) return { kind: 'APIVersions', versions: this.versions(''), serverAddressByClientCIDRs: [] }
    return { kind: 'APIGroupList', apiVersion: 'v1', groups: names.map((name) => this.group(name) ?? null) }
  }

  group(name: string): ValueMap | undefined {
    const versions = this.versions(name).map((version) => ({ groupVersion: `${name}/${version}`, version }))
    return (
      versions[0] && { kind: 'APIGroup', apiVersion: 'v1', name, versions, preferredVersion: versions[0] }
    )
  }

  resources(group: string, version: string): ValueMap | undefined {
    const resources = this.kinds(group, version).map((kind) => ({
      name: kind.plural,
      singularName: kind.kind.toLowerCase(),
      namespaced: kind.namespaced,
      kind: kind.kind,
      ...names(kind),
    }))
    const groupVersion = group ? `${group}/${version}` : version
    return resources[0] && { kind: 'APIResourceList', apiVersion: 'v1', groupVersion, resources }
  }

  kinds(group: string, version: string): Kind[] {
    return (this.groups.get(group) ?? []).filter((kind) => kind.versions.includes(version))
  }

  private versions(group: string): string[] {
    return [...new Set(this.groups.get(group)?.flatMap((kind) => kind.versions))]
  }
}

function names({ verbs = VERBS, shortNames = [], categories = [] }: Kind): ValueMap {
  return { verbs: verbs.filter((verb) => VERBS.includes(verb)), shortNames, categories }
}

function aggregatedRow(kind: Kind, version: string): Value {
  return {
    resource: kind.plural,
    responseKind: { group: kind.group, version, kind: kind.kind },
    scope: kind.namespaced ? 'Namespaced' : 'Cluster',
    singularResource: kind.kind.toLowerCase(),
    ...names(kind),
  }
}
