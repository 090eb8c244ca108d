// The links between objects, as a tree and as a picture.
import type { Link } from '../../reports/refs/link.ts'
import { type Colors, printable } from '../terminal/terminal.ts'
import type { Graph } from '../../reports/refs/refs.ts'
import { type Identity, splitGroupKind } from '../../kube/object/identity.ts'
import { Resource } from '../../kube/object/resource.ts'
import { groupBy, remember } from '../../base/collections.ts'
import { showPath } from '../../yaml/tree/path-syntax.ts'

interface Node {
  label: string
  resource?: Resource | undefined
  remark?: string | undefined
  isBroken: boolean
}

const REMARKS: Partial<Record<Link['state'], string>> = {
  supplied: 'every cluster has it',
  optional: 'not in the stream, and optional',
  outside: 'not in the stream',
}

/** Namespaces are shown where there are several. */
export function labeller(objects: readonly (Identity | undefined)[]): (object: Identity) => string {
  const hasSeveral = new Set(objects.flatMap((one) => one?.namespace ?? [])).size > 1
  return ({ groupKind, namespace, name }) =>
    printable(`${splitGroupKind(groupKind).kind}/${name}${hasSeveral && namespace ? ` in ${namespace}` : ''}`)
}

type Label = ReturnType<typeof labeller>
const labelFor = (links: readonly Link[]): Label =>
  labeller(links.flatMap(({ from, to, target }) => [from, to ?? target]))

function endOf({ to, target, state, why, path }: Link, label: Label): Node {
  const isBroken = state === 'broken'
  if (to && state === 'made')
    return {
      label: label(to),
      resource: to,
      remark: `makes ${target ? label(target) : 'its pods'}`,
      isBroken,
    }
  const end = to ?? target
  return {
    label: end ? label(end) : printable(showPath(path)),
    resource: to,
    remark: why ? printable(why) : REMARKS[state],
    isBroken,
  }
}

/** Each object has what it uses below it; or with a matcher, what uses it. */
export function refsTree({ links, chosen }: Graph, colors: Colors): string[] {
  const label = labelFor(links)
  const own = (resource: Resource): Node => ({ label: label(resource), resource, isBroken: false })
  const below = groupBy(links, (link) => (chosen ? link.to : link.from))
  const open = new Set<Resource>()
  const lines: string[] = []
  const draw = ({ label: name, resource, remark, isBroken }: Node, lead: string, indent: string): void => {
    const all = ((resource && below.get(resource)) ?? []).map((link) =>
      chosen ? own(link.from) : endOf(link, label),
    )
    const children = [...groupBy(all, (node) => `${node.label}\n${node.remark}`).values()].map(
      ([first]) => first,
    )
    const isRepeat = resource !== undefined && open.has(resource) && children.length > 0
    const remarks = [remark ?? [], isRepeat ? 'as above' : []].flat().join('; ')
    const tail = remarks && (isBroken ? colors.red : colors.dim)(` (${isBroken ? 'broken: ' : ''}${remarks})`)
    lines.push(`${colors.dim(lead)}${lead ? name : colors.bold(name)}${tail}\n`)
    if (resource) open.add(resource)
    for (const [at, child] of isRepeat ? [] : children.entries()) {
      const isLast = at === children.length - 1
      draw(child, indent + (isLast ? '└── ' : '├── '), indent + (isLast ? '    ' : '│   '))
    }
  }
  const used = new Set(links.map(({ to }) => to))
  const users = [...new Set(links.map(({ from }) => from))]
  for (const root of chosen ?? users.filter((one) => !used.has(one))) draw(own(root), '', '')
  // Objects that use each other have no root.
  for (const one of chosen ? [] : users) if (!open.has(one)) draw(own(one), '', '')
  return lines
}

export function refsMermaid({ links, chosen = [] }: Graph): string[] {
  const label = labelFor(links)
  const ids = new Map<string, string>()
  const lines = new Set(['flowchart LR'])
  const quoted = (text: string): string =>
    `"${text.replace(/["#<>&`|]/g, (char) => `#${char.charCodeAt(0)};`)}"`
  const idOf = (text: string, key = text): string =>
    remember(ids, key, () => (lines.add(`  n${ids.size}[${quoted(text)}]`), `n${ids.size}`))
  for (const one of chosen) idOf(label(one))
  for (const link of links) {
    const from = idOf(label(link.from))
    const { label: name, remark, isBroken } = endOf(link, label)
    const to = idOf(name, (link.to ?? link.target) ? name : `${from} ${name}`)
    lines.add(`  ${from} ${remark ? `-. ${quoted(remark)} .->` : '-->'} ${to}`)
    if (isBroken) lines.add(`  style ${to} stroke:red`)
  }
  return [...lines].map((line) => `${line}\n`)
}
