// The custom kinds from which a controller makes a Secret, and what it calls that.
import type { Identity } from '../object/identity.ts'

export const EXTERNAL_SECRET = 'ExternalSecret.external-secrets.io'
export const SEALED_SECRET = 'SealedSecret.bitnami.com'

interface Naming {
  /** The field that names the Secret. */
  field?: string[]
  /** Whether, without that, the Secret is named after its maker. */
  orOwnName: boolean
}

const NAMINGS = new Map<string, Naming>([
  ['Certificate.cert-manager.io', { field: ['spec', 'secretName'], orOwnName: false }],
  [EXTERNAL_SECRET, { field: ['spec', 'target', 'name'], orOwnName: true }],
  // Its controller overwrites the name in `spec.template`.
  [SEALED_SECRET, { orOwnName: true }],
])

/** The name of the Secret that is made for an object, if one is. `textAt` reads the object's fields. */
export function secretMadeFor(
  { groupKind, name }: Pick<Identity, 'groupKind' | 'name'>,
  textAt: (path: string[]) => string | undefined,
): string | undefined {
  const { field, orOwnName } = NAMINGS.get(groupKind) ?? {}
  return (field && textAt(field)) || (orOwnName ? name : undefined)
}
