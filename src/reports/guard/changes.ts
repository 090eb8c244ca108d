// The changes between two values that one rule forbids.
import { fingerprint } from '../../yaml/value/json.ts'
import { equal, getIn, isCollection, isMap, mapIn, type Path, type Value } from '../../yaml/value/values.ts'
import type { Action, Ban } from './rules.ts'

export interface Breach {
  action: Action | 'change'
  /** In the new value; for a deletion, in the old. */
  path: Path
}

interface Node {
  path: Path
  value: Value
}

/** Children by what identifies them, so that an item which only moves in its list is the same item. */
type Children = Map<string, Node>

/** `depth` is that of the objects in the roots: what is made or deleted above it is told object by object. */
export function breaches(before: Value, after: Value, ban: Ban, depth: number): Breach[] {
  const [olds, news] = [new Side(before, ban), new Side(after, ban)]
  const [was, is] = [olds.selected(depth), news.selected(depth)]
  const { actions } = ban
  if (actions) {
    const only = (these: typeof was, others: typeof was, action: Action): Breach[] =>
      actions.includes(action)
        ? [...these].flatMap(([id, { path }]) => (others.has(id) ? [] : { action, path }))
        : []
    return [...only(is, was, 'create'), ...only(was, is, 'delete')]
  }
  const differences = (old: Node | undefined, fresh: Node | undefined): Breach[] => {
    const { path = [] } = fresh ?? old ?? {}
    if (equal(old?.value, fresh?.value)) return []
    const opens =
      old && fresh
        ? isCollection(old.value) && isMap(old.value) === isMap(fresh.value) && isCollection(fresh.value)
        : path.length < depth
    const [a, b] = opens ? [olds.childrenOf(old), news.childrenOf(fresh)] : []
    const inner = [...new Set([...(a?.keys() ?? []), ...(b?.keys() ?? [])])].flatMap((id) =>
      differences(a?.get(id), b?.get(id)),
    )
    return inner.length > 0 ? inner : [{ action: !old ? 'create' : fresh ? 'change' : 'delete', path }]
  }
  return [...new Map([...was, ...is])].flatMap(([id, { ids, path }]) => {
    const [old, fresh] = [olds.follow(ids), news.follow(ids)]
    // What slips out of a filter's reach unchanged could be changed freely the next time.
    const slips = was.has(id) !== is.has(id) && equal(old?.value, fresh?.value)
    return slips ? { action: 'change' as const, path } : differences(old, fresh)
  })
}

class Side {
  private readonly root: Node
  private readonly ban: Ban
  private readonly known = new Map<
    Value,
    { children: Children; ids: Map<string | number | undefined, string> }
  >()

  constructor(root: Value, ban: Ban) {
    this.root = { path: [], value: root }
    this.ban = ban
  }

  /** What the rule is about, by the identities along its path. */
  selected(depth: number): Map<string, { ids: string[]; path: Path }> {
    const { select, actions, selectsItems } = this.ban
    const entriesOf = (node: Node): Path[] =>
      [...this.childrenOf(node).values()].flatMap((child) =>
        child.path.length < depth ? entriesOf(child) : [child.path],
      )
    const paths = select(this.root.value).flatMap((path): Path[] => {
      const value = getIn(this.root.value, path)
      if (value === undefined) return []
      const isItem = (selectsItems && path.length >= depth) || !isCollection(value)
      return !actions || isItem ? [path] : entriesOf({ path, value })
    })
    return new Map(
      paths.map((path) => {
        const ids = path.map((step, at) =>
          typeof step === 'string' ? step : this.idOf(path.slice(0, at), step),
        )
        return [JSON.stringify(ids), { ids, path }]
      }),
    )
  }

  follow(ids: readonly string[]): Node | undefined {
    return ids.reduce<Node | undefined>((node, id) => this.childrenOf(node).get(id), this.root)
  }

  childrenOf(node: Node | undefined): Children {
    return node && isCollection(node.value) ? this.indexOf(node).children : new Map()
  }

  private idOf(path: Path, index: number): string {
    return this.indexOf({ path, value: getIn(this.root.value, path) ?? null }).ids.get(index) ?? ''
  }

  private indexOf({ path, value }: Node): {
    children: Children
    ids: Map<string | number | undefined, string>
  } {
    const found = this.known.get(value)
    if (found) return found
    const entries = Array.isArray(value)
      ? this.itemsOf(value)
      : Object.entries(mapIn(value)).map(([key, item]) => [key, key, item] as const)
    const children = new Map(entries.map(([id, step, item]) => [id, { path: [...path, step], value: item }]))
    const index = { children, ids: new Map(entries.map(([id, step]) => [step, id])) }
    this.known.set(value, index)
    return index
  }

  /** An item is known by the rule's key, else by its name, else by its place; in a list of scalars, by its value. */
  private itemsOf(items: Value[]): (readonly [string, string | number, Value])[] {
    const { primaryKey, actions } = this.ban
    const seen = new Map<string, number>()
    return items.map((item, index) => {
      const key = [primaryKey, 'name'].find((one) => one !== undefined && getIn(item, [one]) !== undefined)
      const own = key === undefined ? (actions && !isCollection(item) ? item : undefined) : getIn(item, [key])
      const id = own === undefined ? '' : fingerprint(own)
      seen.set(id, (seen.get(id) ?? 0) + 1)
      return [`[${id}]${seen.get(id)}`, index, item] as const
    })
  }
}
