import { normalize } from 'node:path'
import type { Builds } from '../../kube/kustomize/builds.ts'
import { Resource } from '../../kube/object/resource.ts'
import { documentsIn } from '../../kube/stream/embedded.ts'
import { groupOf, isKustomization, versionOf } from '../../kube/object/identity.ts'
import { listingsOf } from '../../kube/kustomize/kustomization.ts'
import { mapIn, stringsIn, textIn } from '../../yaml/value/values.ts'
import { toJson } from '../../yaml/value/json.ts'
// kustomize finds the target of a patch by its API version too, so an object and its patches migrate together or not at all.

const RESHAPED_PATH = /\/(backend|metrics)\b/

export class Overlays {
  private readonly patchFiles: Set<string>
  /** By `apiVersion/kind`, or by `kind` for any old version: the place that depends on the old version, and cannot follow. */
  private readonly holders = new Map<string, string>()

  /** `documents` are those to edit. `builds` may reach into other files. */
  constructor(documents: readonly Resource[], builds: Builds | undefined) {
    const kustomizations = [
      ...new Set([
        ...documents.filter(isKustomization),
        ...(builds?.all.map(({ kustomization }) => kustomization) ?? []),
      ]),
    ]
    const listings = kustomizations.flatMap(listingsOf)
    this.patchFiles = new Set(listings.flatMap(({ use, path }) => (use === 'patch' ? normalize(path) : [])))
    const editable = new Set(documents)
    const wholes = new Set(documents.filter((one) => !this.isPatch(one)).map(versionedKind))
    const patches = [
      ...(builds?.uses.map(({ address }) => address.spot.holder) ?? []),
      ...documents.filter((one) => this.isPatch(one)),
    ]
    for (const patch of patches)
      if (!editable.has(patch) || !wholes.has(versionedKind(patch)))
        this.holders.set(versionedKind(patch), patch.position())
    for (const kustomization of kustomizations) this.noteAddresses(kustomization)
  }

  isPatch({ origin }: Resource): boolean {
    return this.patchFiles.has(normalize(origin.file))
  }

  /** The place that keeps an object in its old version. */
  holding(resource: Resource): string | undefined {
    const { apiVersion, kind } = resource
    const keys = [
      versionedKind(resource),
      `${groupOf(apiVersion)}//${kind}`,
      `/${versionOf(apiVersion)}/${kind}`,
      `//${kind}`,
    ]
    return keys.map((key) => this.holders.get(key)).find(Boolean)
  }

  private noteAddresses(kustomization: Resource): void {
    for (const [path, text] of stringsIn(kustomization.get() ?? null)) {
      if (text.includes('apiVersion:'))
        for (const patch of documentsIn(kustomization, path))
          this.holders.set(versionedKind(patch), kustomization.position(path))
      if (path.at(-1) !== 'kind' || text === 'kind' || path.length < 2) continue
      const address = mapIn(kustomization.get(path.slice(0, -1)))
      const apiVersion =
        textIn(address, 'apiVersion') ??
        `${textIn(address, 'group') ?? ''}/${textIn(address, 'version') ?? ''}`
      const isByVersion = /beta|alpha|^extensions\//.test(apiVersion)
      // What a JSON patch or a replacement does to a reshaped kind is written in the old shape.
      const entry = toJson(kustomization.get(path.slice(0, 2)))
      const isByShape =
        /^(Ingress|HorizontalPodAutoscaler)$/.test(text) &&
        (RESHAPED_PATH.test(entry) || /"path":|[."](backend|metrics)\b/.test(entry))
      if (isByVersion || isByShape) this.holders.set(`${apiVersion}/${text}`, kustomization.position(path))
    }
  }
}

const versionedKind = ({ apiVersion, kind }: Resource): string => `${apiVersion}/${kind}`
