// The components of several documents under one roof. Equal ones are shared, and others of one name kept apart.
import { remember } from '../base/collections.ts'
import { equal, isMap, listIn, mapIn, textIn, type Value, type ValueMap } from '../yaml/value/values.ts'
import { claim, componentName, mapValues, refTo, rewrite, SECTIONS, type Role } from './walk.ts'

interface Component {
  role: Role
  section: string
  name: string
  value: ValueMap
}

export class Components {
  /** By their references. */
  private readonly all = new Map<string, Component>()

  /** Takes in a document's components, and gives the document with the names that they now have. */
  adopt(document: ValueMap): ValueMap {
    const own = componentsOf(document)
    const taken = new Set([...this.all.keys(), ...own.keys()])
    const renamed = new Map<string, string>()
    for (const ref of this.clashes(own)) {
      const { section = '', name = '' } = own.get(ref) ?? {}
      renamed.set(ref, claim(refTo(section, componentName(name)), taken))
    }
    const rename = (ref: string): string => renamed.get(ref) ?? ref
    const result = rewrite(document, 'document', (part, role) => withReferences(part, role, rename))
    for (const [ref, { role, section, name }] of own) {
      const now = rename(ref).slice(refTo(section, '').length)
      const value = mapIn(result, 'components', section, name)
      this.all.set(rename(ref), { role, section, name: now, value })
    }
    return { ...result, components: this.map() }
  }

  map(): ValueMap {
    const sections = new Map<string, [string, Value][]>()
    for (const { section, name, value } of this.all.values())
      remember(sections, section, () => []).push([name, value])
    return Object.fromEntries(
      [...sections].map(([section, members]) => [section, Object.fromEntries(members)]),
    )
  }

  /** Two that read the same still differ if anything that they refer to does. */
  private clashes(own: Map<string, Component>): Set<string> {
    const users = new Map<string, string[]>()
    const clashing = new Set<string>()
    for (const [ref, { role, name, value }] of own) {
      const other = this.all.get(ref)
      if (name !== componentName(name) || (other && !equal(other.value, value))) clashing.add(ref)
      else if (other) {
        const note = (target: string): string => {
          remember(users, target, () => []).push(ref)
          return target
        }
        rewrite(value, role, (part, inner) => withReferences(part, inner, note))
      }
    }
    for (const ref of clashing) for (const user of users.get(ref) ?? []) clashing.add(user)
    return clashing
  }
}

function componentsOf(document: ValueMap): Map<string, Component> {
  return new Map(
    Object.entries(SECTIONS).flatMap(([role, section]) =>
      Object.entries(mapIn(document, 'components', section)).map(([name, value]): [string, Component] => [
        refTo(section, name),
        { role: role as Role, section, name, value: mapIn(value) },
      ]),
    ),
  )
}

/** Besides `$ref`, security requirements and discriminators name components. */
function withReferences(part: ValueMap, role: Role, rename: (ref: string) => string): ValueMap {
  const byName = (section: string, name: string): string =>
    rename(refTo(section, name)).slice(refTo(section, '').length)
  const ref = textIn(part, '$ref')
  if (ref !== undefined) return { ...part, $ref: rename(ref) }
  if ((role === 'document' || role === 'operation') && Array.isArray(part['security'])) {
    const security = part['security'].map((requirement) =>
      Object.fromEntries(
        Object.entries(mapIn(requirement)).map(([name, scopes]) => [byName('securitySchemes', name), scopes]),
      ),
    )
    return { ...part, security }
  }
  if (role !== 'schema' || !isMap(part['discriminator'])) return part
  const stated = mapValues(mapIn(part, 'discriminator', 'mapping'), (target) =>
    typeof target !== 'string' ? target : target.startsWith('#') ? rename(target) : byName('schemas', target),
  )
  // Without a mapping, the value in the data is the name of the schema. That value must not change with the name.
  const implied = [...listIn(part, 'oneOf'), ...listIn(part, 'anyOf')].flatMap((branch) => {
    const now = textIn(branch, '$ref') ?? ''
    const before = now.replace(/_\d+$/, '')
    const isImplied = now !== before && rename(before) === now && !Object.values(stated).includes(now)
    return isImplied ? [[before.slice(refTo('schemas', '').length), now] as const] : []
  })
  const mapping = { ...Object.fromEntries(implied), ...stated }
  return Object.keys(mapping).length > 0
    ? { ...part, discriminator: { ...part['discriminator'], mapping } }
    : part
}
