// The External Secrets Operator fetches Secrets from a store, so their users have to wait for it.
import { getIn, listIn, textIn, type Value } from '../../yaml/value/values.ts'
import type { Identity } from '../object/identity.ts'
import { ObjectIndex } from './object-index.ts'
import type { Reference } from './references.ts'
import { EXTERNAL_SECRET, secretMadeFor } from './secret-makers.ts'

const GROUP = 'external-secrets.io'

export const SECRET_STORES = [`SecretStore.${GROUP}`, `ClusterSecretStore.${GROUP}`]

/**
 * Gives a function that finds, among these objects, the stores of an ExternalSecret, or the ExternalSecrets
 * whose Secrets a pod reads.
 */
export function secretSources<T extends Identity & { body: Value }>(
  all: readonly T[],
): (object: T, references: readonly Reference[]) => T[] {
  const stores = new ObjectIndex(all.filter(({ groupKind }) => SECRET_STORES.includes(groupKind)))
  const fetched = new ObjectIndex(
    all
      .filter(({ groupKind }) => groupKind === EXTERNAL_SECRET)
      .map((source) => ({
        groupKind: 'Secret',
        namespace: source.namespace,
        name: secretMadeFor(source, (path) => textIn(source.body, ...path)) ?? '',
        source,
      })),
  )
  return ({ groupKind, namespace, body }, references) => {
    const found =
      groupKind === EXTERNAL_SECRET
        ? storesOf(body, namespace).map((store) => stores.find(store))
        : references.map(({ target, config }) =>
            config ? fetched.find({ ...target, namespace })?.source : undefined,
          )
    return [...new Set(found.filter((one) => one !== undefined))]
  }
}

function storesOf(secret: Value, namespace: string | undefined): Identity[] {
  const entries = [...listIn(secret, 'spec', 'data'), ...listIn(secret, 'spec', 'dataFrom')]
  const references = [
    getIn(secret, ['spec', 'secretStoreRef']),
    ...entries.map((entry) => getIn(entry, ['sourceRef', 'storeRef'])),
  ]
  return references.flatMap((reference) => {
    const [name, kind] = [textIn(reference, 'name'), textIn(reference, 'kind') || 'SecretStore']
    return name
      ? { groupKind: `${kind}.${GROUP}`, namespace: kind === 'SecretStore' ? namespace : undefined, name }
      : []
  })
}
