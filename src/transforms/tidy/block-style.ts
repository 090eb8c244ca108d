import { Resource } from '../../kube/object/resource.ts'
import { detach, wrapperOf } from '../../kube/stream/lists.ts'
import { parseResources } from '../../kube/stream/read.ts'
import { openFlow } from '../../yaml/edit/open-flow.ts'
import { printDocument } from '../../yaml/edit/print.ts'
import { isMap } from '../../yaml/value/values.ts'
import type { Transform } from '../transform.ts'

export function isJson(resource: Resource): boolean {
  return /^\s*\{\s*"/.test(resource.document.text)
}

/** A resource with its flow collections, or its JSON, in block style. */
export function inBlockStyle(resource: Resource): Resource {
  if (resource.origin.chatter || resource.isEncrypted) return resource
  const document = openFlow(resource.document)
  // JSON values can follow each other with no `---`, which block YAML cannot.
  return document === resource.document
    ? resource
    : new Resource(document, { ...resource.origin, frame: { ...resource.origin.frame, run: {} } })
}

/** The same for a stream. A List stays a List, and a JSON array becomes documents. */
export const blockStyle: Transform = async function* (resources) {
  const items: Resource[] = []
  for await (const resource of resources) {
    const wrapper = resource.origin.list?.wrapper
    if (wrapper !== items[0]?.origin.list?.wrapper) yield* blockList(items.splice(0))
    if (wrapper?.flow) items.push(resource)
    else yield inBlockStyle(resource)
  }
  yield* blockList(items)
}

function blockList(items: Resource[]): Resource[] {
  const [first] = items
  if (!first?.origin.list) return []
  const list = wrapperOf(first.origin.list.wrapper).get([])
  if (!isMap(list)) return items.map((item) => inBlockStyle(detach(item)))
  return parseResources(
    printDocument({ ...list, items: items.map((item) => item.get() ?? null) }),
    first.origin.file,
  )
}
