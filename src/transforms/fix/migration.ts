import { type Path, type Value, equal, setIn } from '../../yaml/value/values.ts'
import { Resource } from '../../kube/object/resource.ts'
import { carryComment, renameKey } from '../../yaml/edit/keys.ts'
import { showPath } from '../../yaml/tree/path-syntax.ts'
import { fieldsAt } from '../../kube/select/paths.ts'

/** The object has no one right form in the new version. The message says what its author has to decide. */
export class Undecided extends Error {}

/** An object on its way to another API version. */
export class Migration {
  resource: Resource
  /** What was done besides, for the line that reports it. */
  readonly steps = new Set<string>()
  /** A patch says only what differs, so it gets no defaults. */
  readonly isPatch: boolean

  constructor(resource: Resource, isPatch: boolean) {
    this.resource = resource
    this.isPatch = isPatch
  }

  /** Null is the same as nothing. */
  get(path: Path): Value | undefined {
    return this.resource.get(path) ?? undefined
  }

  all(pattern: string): Path[] {
    return fieldsAt(this.resource, pattern)
  }

  set(path: Path, value: Value, verb = 'set'): void {
    this.resource = this.resource.with(path, value)
    this.steps.add(`${verb} ${nameOf(path)}`)
  }

  /** Writes out what the old version filled in. */
  fill(path: Path, value: Value | undefined): void {
    if (!this.isPatch && value !== undefined && this.get(path) === undefined) this.set(path, value, 'added')
  }

  remove(path: Path): void {
    if (this.resource.has(path)) this.steps.add(`removed ${nameOf(path)}`)
    this.resource = this.resource.without(path)
  }

  rename(path: Path, key: string): void {
    if (!this.resource.has(path)) return
    this.vacant([...path.slice(0, -1), key], path)
    this.resource = this.resource.revised(
      renameKey(this.resource.document, [...this.resource.base, ...path], key),
    )
    this.steps.add(`renamed ${nameOf(path)}`)
  }

  /** Moves a key of the map at `parent` further down in it, with its comment. */
  move(parent: Path, key: string, steps: Path, value = this.get([...parent, key])): void {
    if (value === undefined) return
    const [from, to, before] = [[...parent, key], [...parent, ...steps], this.resource]
    // The new place may be below the old key.
    const isBelow = steps[0] === key
    if (!isBelow) this.vacant(to, from)
    const moved = isBelow
      ? before.with(from, setIn({}, steps.slice(1), value))
      : before.with(to, value).without(from)
    const { base } = before
    this.resource = isBelow
      ? moved
      : moved.revised(carryComment(before.document, [...base, ...from], moved.document, [...base, ...to]))
    this.steps.add(`moved ${key}`)
  }

  private vacant(to: Path, from: Path): void {
    const old = this.get(to)
    if (old !== undefined && !equal(old, this.get(from)))
      throw new Undecided(`it has both ${showPath(from)} and ${showPath(to)}`)
  }
}

const nameOf = (path: Path): string => path.slice(path.at(-1) === 'type' ? -2 : -1).join('.')
