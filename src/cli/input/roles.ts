// What each file of a folder is.
import { existsSync, realpathSync, statSync } from 'node:fs'
import { basename, dirname, join, resolve, sep } from 'node:path'
import { remember } from '../../base/collections.ts'
import { UserError } from '../../base/errors.ts'
import { readBytes } from '../../base/files.ts'
import { isSlipFor } from '../../base/words.ts'
import { isBuiltIn } from '../../kube/kinds/kinds.ts'
import type { Files } from '../../kube/kustomize/builds.ts'
import {
  isKustomizationFile,
  KUSTOMIZATION_FILES,
  type Listing,
  listingsOf,
  withImpliedHeader,
} from '../../kube/kustomize/kustomization.ts'
import { isKustomization } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { parseResources } from '../../kube/stream/read.ts'
import { hasContent } from '../../kube/stream/stream-checks.ts'
import { mapIn } from '../../yaml/value/values.ts'
import type { ReadFile } from './decrypt.ts'
import { pathInside } from './exclusions.ts'

export const ROLES = {
  manifests: 'file of manifests',
  kustomization: 'kustomization',
  patch: 'patch',
  unused: 'patch or manifest that its kustomization leaves out',
  template: "chart's template",
  values: "file of a chart's values",
  encrypted: 'file that sops has encrypted',
  configuration: "program's configuration file",
  other: 'file of other YAML',
}

export type Role = keyof typeof ROLES

const BY_USE: Partial<Record<Listing['use'], Role>> = {
  resource: 'manifests',
  patch: 'patch',
  values: 'values',
  plugin: 'configuration',
  setting: 'configuration',
  data: 'configuration',
}
const VALUES = /(^|[._-])values([._-].*)?\.ya?ml$/i
const OF_A_CHART = /^(Chart|requirements)\.yaml$|\.schema\.json$/

/** The files that a command reads from folders, and those that their kustomizations lead to. */
export class FileTree implements Files {
  private readonly documents = new Map<string, Resource[]>()
  private readonly contents = new Map<string, Buffer>()
  private readonly realPaths = new Map<string, string>()
  private readonly charts = new Map<string, string | undefined>()
  private readonly byFolder = new Map<string, Resource | undefined>()
  private readonly uses = new Map<string, Set<Listing['use']>>()
  /** What messages call each file. */
  private readonly names = new Map<string, string>()
  private readonly readFile: ReadFile
  readonly kustomizations: Resource[] = []

  constructor(paths: readonly string[], readFile: ReadFile = readBytes) {
    this.readFile = readFile
    for (const path of paths) this.names.set(this.identityOf(path), path)
    for (const dir of new Set(paths.map((path) => dirname(path)))) this.add(dir)
  }

  /** Takes note of a folder's kustomization, if it has one. */
  add(dir: string): void {
    const kustomization = this.kustomizationIn(dir)
    if (!kustomization || this.kustomizations.includes(kustomization)) return
    this.kustomizations.push(kustomization)
    for (const { path, use } of listingsOf(kustomization))
      remember(this.uses, this.identityOf(path), () => new Set()).add(use)
  }

  /** The same for all the ways to one file. */
  identityOf(path: string): string {
    return remember(this.realPaths, path, () =>
      existsSync(path) ? realpathSync.native(path) : resolve(path),
    )
  }

  /** Whether a kustomization lists a file or a folder. */
  isListed(path: string): boolean {
    return this.uses.has(this.identityOf(path))
  }

  bytesOf(path: string): Buffer {
    return remember(this.contents, this.identityOf(path), () => this.readFile(path))
  }

  /** Throws a `UserError` if the file is no YAML. */
  documentsOf(path: string): Resource[] {
    const identity = this.identityOf(path)
    return remember(this.documents, identity, () =>
      parseResources(this.bytesOf(path), this.names.get(identity) ?? path).map(withImpliedHeader),
    )
  }

  /** Frees a file that will not be asked for again. */
  forget(path: string): void {
    for (const cache of [this.documents, this.contents]) cache.delete(this.identityOf(path))
  }

  read(path: string): Resource[] | undefined {
    try {
      return existsSync(path) && statSync(path).isFile() ? this.documentsOf(path) : undefined
    } catch (error) {
      if (error instanceof UserError) return undefined
      throw error
    }
  }

  kustomizationIn(dir: string): Resource | undefined {
    return remember(this.byFolder, dir, () =>
      KUSTOMIZATION_FILES.flatMap((name) => this.read(join(dir, name)) ?? []).find(isKustomization),
    )
  }

  /** The folder of the innermost chart that a path is in. */
  chartOf(path: string): string | undefined {
    const dir = dirname(resolve(path))
    if (dir === resolve(path)) return undefined
    return remember(this.charts, dir, () => (existsSync(join(dir, 'Chart.yaml')) ? dir : this.chartOf(dir)))
  }

  isTemplate(path: string): boolean {
    const chart = this.chartOf(path)
    return (
      chart !== undefined &&
      resolve(path).startsWith(join(chart, 'templates') + sep) &&
      this.bytesOf(path).includes('{{')
    )
  }

  /** Whether the kustomization beside it, or a folder up, has it commented out, or it is called a patch. */
  private isLeftOut(path: string): boolean {
    return [dirname(path), join(dirname(path), '..')].some((dir) => {
      const [text, way] = [this.kustomizationIn(dir)?.document.text, pathInside(dir, path) ?? '']
      const isCommented = (line: string): boolean =>
        /^\s*#[\s#]*(- +)?(path: +)?(\.\/)?(\S+)/.exec(line)?.[4] === way
      return (
        text !== undefined && (/(^|[/._-])patch(es)?[/._-]/i.test(way) || text.split('\n').some(isCommented))
      )
    })
  }

  roleOf(path: string): Role {
    if (this.isTemplate(path)) return 'template'
    const [name, uses] = [basename(path), this.uses.get(this.identityOf(path))]
    const listed = Object.entries(BY_USE).find(([use]) => uses?.has(use as Listing['use']))?.[1]
    // A generator takes any text, whatever its file is called.
    if (listed === 'configuration' && !this.read(path)) return listed
    const documents = this.documentsOf(path).filter(hasContent)
    if (documents.some(({ isEncrypted }) => isEncrypted)) return 'encrypted'
    if (isKustomizationFile(path) && documents.every(isKustomization)) return 'kustomization'
    if (listed && !(listed === 'configuration' && VALUES.test(name))) return listed
    if (documents.length === 0 || documents.some(isMeantAsObject))
      return this.isLeftOut(path) ? 'unused' : 'manifests'
    if (documents.some(({ isObject }) => isObject)) return 'configuration'
    const chart = this.chartOf(path)
    const isOfChart =
      chart !== undefined &&
      [chart, join(chart, 'ci')].includes(dirname(resolve(path))) &&
      !OF_A_CHART.test(name)
    return isOfChart || VALUES.test(name) ? 'values' : 'other'
  }
}

/** Even with a slip in its header. A program's configuration has a header of its own kind, and no metadata. */
function isMeantAsObject(document: Resource): boolean {
  if (
    document.isObject &&
    (document.has(['metadata']) || isBuiltIn(document.groupKind) || isKustomization(document))
  )
    return true
  const keys = Object.keys(mapIn(document.get()))
  const has = (wanted: string): boolean => keys.some((key) => isSlipFor(key, wanted))
  if (document.isObject) return has('metadata')
  return [has('apiVersion'), has('kind'), has('metadata') || has('spec')].filter(Boolean).length > 1
}
