import { UserError } from '../base/errors.ts'
import { Document } from '../yaml/document.ts'
import type { Placement } from '../yaml/editor.ts'
import { nodeAt, offsetOf, valueAt } from '../yaml/evaluate.ts'
import type { Item, Wrapper } from '../yaml/items.ts'
import { countBreaks } from '../yaml/lines.ts'
import type { Tree } from '../yaml/nodes.ts'
import { showPath } from '../yaml/path-syntax.ts'
import { printDocument } from '../yaml/print.ts'
import type { Frame } from '../yaml/split.ts'
import { isCollection, isMap, PathConflict, setIn, type Path, type Value } from '../yaml/values.ts'
import { groupOf, joinGroupKind } from './identity.ts'

/** @internal Where a resource was read, and what it takes to write it back there. */
export interface Origin {
  file: string
  line: number
  /** The text as it was read, which the line numbers in messages refer to. */
  text: string
  frame: Frame
  /** Set for text that Helm prints among its manifests, which need not be YAML. */
  chatter?: boolean
  /** Set for an item of a List. */
  list?: { wrapper: Wrapper; item: Item; implied: { apiVersion?: string; kind?: string } }
}

interface Header {
  apiVersion: string
  kind: string
  name: string
  namespace: string | undefined
}

const FOLLOWS: Record<string, string[]> = {
  namespace: ['name', 'generateName'],
  labels: ['name', 'generateName', 'namespace'],
  annotations: ['name', 'generateName', 'namespace', 'labels'],
}

const usualPlace: Placement = (path, key, keys) => {
  if (key === 'metadata' && keys.includes('spec')) return keys[keys.indexOf('spec') - 1] ?? null
  if (path.length === 0 && key === 'apiVersion') return null
  if (path.length === 0 && key === 'kind') return keys.find((name) => name === 'apiVersion') ?? null
  if (path.at(-1) !== 'metadata' || !Object.hasOwn(FOLLOWS, key)) return undefined
  return keys.findLast((name) => FOLLOWS[key]?.includes(name))
}

/**
 * One document of a stream, or one item of a List. It is immutable: an edit gives a new resource whose text
 * differs only where its value does.
 */
export class Resource {
  /** @internal */
  readonly document: Document
  /** @internal */
  readonly origin: Origin
  private knownHeader: Header | undefined
  private knownSource: Document | undefined

  /** @internal */
  constructor(document: Document, origin: Origin) {
    this.document = document
    this.origin = origin
  }

  /** A new resource in block YAML. `file` is what messages about it will name. */
  static from(value: Value, file = 'generated'): Resource {
    const text = printDocument(value)
    return new Resource(new Document(text), { file, line: 1, text, frame: { lead: '', trail: '', run: {} } })
  }

  /** False for comments and for YAML that has no `apiVersion` and `kind`, which commands pass through. */
  get isObject(): boolean {
    return this.kind !== '' && this.apiVersion !== ''
  }

  get apiVersion(): string {
    return this.header.apiVersion
  }

  get kind(): string {
    return this.header.kind
  }

  /** `Deployment.apps`, or in the core group `Service`. */
  get groupKind(): string {
    return joinGroupKind(groupOf(this.apiVersion), this.kind)
  }

  get name(): string {
    return this.header.name
  }

  get namespace(): string | undefined {
    return this.header.namespace
  }

  /** The value at `path`, as kubectl would read it. It is a copy, built only for that subtree. */
  get(path: Path = []): Value | undefined {
    return this.origin.chatter ? undefined : valueAt(this.tree, path)
  }

  /** A resource with `value` at `path`; this one if that is already so. Missing maps are created. */
  with(path: Path, value: Value): Resource {
    return this.editing(path, (full) => this.document.with(full, value, this.placement))
  }

  /** A resource without what is at `path`; this one if nothing is there. */
  without(path: Path): Resource {
    return this.has(path) ? this.editing(path, (full) => this.document.without(full)) : this
  }

  /** `FILE:LINE: Kind/name`, for a message. The line is that of `path` in the input. */
  where(path: Path = []): string {
    if (this.origin.chatter) return this.whereAt(0)
    this.knownSource ??=
      this.document.text === this.origin.text ? this.document : new Document(this.origin.text)
    return this.whereAt(offsetOf(this.knownSource.tree, [...this.base, ...path]))
  }

  /** @internal The same, for an offset in the text as it was read. */
  whereAt(offset: number): string {
    const { file, line, text } = this.origin
    const place = `${file}:${line + countBreaks(text.slice(0, offset))}`
    return this.isObject ? `${place}: ${this.label}` : place
  }

  /** @internal `Kind/name`. */
  get label(): string {
    const name = this.name || this.textAt(['metadata', 'generateName'])
    return name ? `${this.kind}/${name}` : this.kind
  }

  /** @internal Whether it holds nothing but comments. */
  get isBlank(): boolean {
    return !this.origin.chatter && this.tree.root.kind === 'scalar' && this.get() === null
  }

  /** @internal Whether sops has encrypted it. Its checksum covers every value, so it cannot be edited. */
  get isEncrypted(): boolean {
    return this.has(['sops', 'mac'])
  }

  /** @internal The steps from the document's root to the object, which in a block List keeps its dash. */
  get base(): Path {
    return this.origin.list && !this.origin.list.wrapper.flow ? [0] : []
  }

  /** @internal The nodes, with the object at the root. */
  get tree(): Tree {
    const { tree } = this.document
    return this.base.length === 0 ? tree : { ...tree, root: nodeAt(tree, this.base) ?? tree.root }
  }

  /** @internal Whether anything is written at `path`. */
  has(path: Path): boolean {
    return !this.origin.chatter && nodeAt(this.tree, path) !== undefined
  }

  /** @internal A scalar as text, whatever its type. */
  textAt(path: Path): string | undefined {
    const value = this.get(path)
    return value === undefined || value === null || isCollection(value) ? undefined : String(value)
  }

  /** @internal */
  annotation(key: string): string | undefined {
    return this.textAt(['metadata', 'annotations', key])
  }

  /** @internal Several edits at the price of one. */
  withAll(edits: readonly (readonly [Path, Value])[]): Resource {
    const [first] = edits
    if (!first) return this
    const parts = first[0].findIndex((step, at) => edits.some(([path]) => path[at] !== step))
    const common = parts < 0 ? first[0] : first[0].slice(0, parts)
    let value = this.get(common)
    for (const [path, leaf] of edits) {
      value = this.explained(path, () => setIn(value, path.slice(common.length), leaf))
    }
    return this.with(common, value ?? null)
  }

  /** @internal The resource with an edited document. */
  revised(document: Document): Resource {
    if (document === this.document) return this
    if (this.isEncrypted) {
      throw new UserError({
        where: this.where(),
        what: 'it is encrypted with sops, and an edit would break its checksum',
        hint: 'Decrypt it first (sops --decrypt FILE | kq …), or leave it out of the edit.',
      })
    }
    return new Resource(document, this.origin)
  }

  private get placement(): Placement {
    return (path, key, keys) => usualPlace(path.slice(this.base.length), key, keys)
  }

  private get header(): Header {
    const word = (key: 'apiVersion' | 'kind'): string => {
      const value = this.get([key])
      const implied = this.origin.list?.implied[key]
      return typeof value === 'string' ? value : implied && isMap(this.get()) ? implied : ''
    }
    if (this.knownHeader) return this.knownHeader
    const kind = word('kind')
    const items = kind.endsWith('List') ? this.get(['items']) : undefined
    return (this.knownHeader = {
      apiVersion: word('apiVersion'),
      // A List that is a resource itself has no items, and stands for nothing.
      kind: items === null || Array.isArray(items) ? '' : kind,
      name: this.textAt(['metadata', 'name']) ?? '',
      namespace: this.textAt(['metadata', 'namespace']) || undefined,
    })
  }

  private editing(path: Path, edit: (full: Path) => Document): Resource {
    return this.revised(this.explained(path, () => edit([...this.base, ...path])))
  }

  private explained<T>(path: Path, edit: () => T): T {
    try {
      return edit()
    } catch (error) {
      if (!(error instanceof PathConflict)) throw error
      const obstacle = path.slice(0, path.length - error.stepsLeft)
      throw new UserError({
        where: this.where(obstacle),
        what: `cannot edit ${showPath(path)}: ${showPath(obstacle) || 'the document'} ${error.message}`,
        hint: 'Correct the document or the path.',
      })
    }
  }
}
