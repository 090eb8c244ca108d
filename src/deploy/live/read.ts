// Reads what the cluster holds of a deploy's objects.
import { groupBy } from '../../base/collections.ts'
import type { Client } from '../../cluster/client.ts'
import type { Discovery } from '../../cluster/discovery.ts'
import { unless } from '../../cluster/errors.ts'
import {
  builtInCollection,
  collectionPath,
  getObject,
  listAll,
  listPage,
  type Address,
} from '../../cluster/objects.ts'
import { guessPlural } from '../../kube/kinds/kinds.ts'
import { groupOf, splitGroupKind } from '../../kube/object/identity.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import type { ValueMap } from '../../yaml/value/values.ts'
import type { Live, PruneCandidate } from '../model/plan.ts'
import type { InventoryEntry } from '../model/record.ts'

/** From this many objects of one kind and namespace, one list is cheaper than a request each. */
const WORTH_A_LIST = 8

export async function readLive<T extends Address>(
  client: Client,
  addresses: readonly T[],
): Promise<Map<T, Live>> {
  const groups = [...groupBy(addresses, collectionPath).values()]
  return new Map((await Promise.all(groups.map((group) => readGroup(client, group)))).flat())
}

async function readGroup<T extends Address>(client: Client, group: [T, ...T[]]): Promise<[T, Live][]> {
  // One short page, since the collection may hold far more than is wanted, and definitions are large.
  const lists = group.length >= WORTH_A_LIST && group[0].endpoint.kind !== 'CustomResourceDefinition'
  const page = lists
    ? await listPage(client, group[0], { limit: group.length * 2 }).catch(unless())
    : undefined
  const listed = new Map(page?.items.map((item) => [metadataOf(item, 'name'), item]))
  return Promise.all(
    group.map(async (address): Promise<[T, Live]> => {
      const live =
        listed.get(address.name) ?? (page && !page.next ? 'absent' : await readOne(client, address))
      return [address, live]
    }),
  )
}

export async function readOne(client: Client, address: Address): Promise<Live> {
  const read = getObject(client, address).then((object): Live => object ?? 'absent')
  return (await read.catch(unless())) ?? 'unknown'
}

/** An inventory has no API versions, so each is read in the preferred one. With its kind, an object has gone too. */
export async function readEntries(
  client: Client,
  discovery: Discovery,
  entries: readonly InventoryEntry[],
): Promise<PruneCandidate[]> {
  const down = new Set([...discovery.unavailable].map(groupOf))
  const candidates = entries.map((entry): PruneCandidate => {
    const { groupKind, namespace, name } = entry
    const { group, kind } = splitGroupKind(groupKind)
    const served = discovery
      .versionsOf(groupKind)
      .find(({ apiVersion }) => !discovery.unavailable.has(apiVersion))
    const { apiVersion = `${group}/` } = served ?? {}
    const endpoint = served ?? {
      apiVersion,
      kind,
      plural: guessPlural(kind),
      namespaced: namespace !== undefined,
    }
    const live = down.has(group) ? 'unknown' : 'absent'
    // A kind that has been defined anew with another scope holds none of the old objects.
    const isServed = served?.namespaced === (namespace !== undefined)
    return { groupKind, apiVersion, kind, namespace, name, endpoint, entry, live, served: isServed }
  })
  const live = await readLive(
    client,
    candidates.filter(({ served }) => served),
  )
  return candidates.map((candidate) => ({ ...candidate, live: live.get(candidate) ?? candidate.live }))
}

/** The autoscalers of these namespaces, as far as they may be read. */
export async function readAutoscalers(client: Client, namespaces: Iterable<string>): Promise<ValueMap[]> {
  const lists = [...namespaces].map((namespace) =>
    listAll(client, builtInCollection('autoscaling/v2', 'HorizontalPodAutoscaler', namespace)).catch(
      unless(),
    ),
  )
  return (await Promise.all(lists)).flatMap((list) => list?.items ?? [])
}
