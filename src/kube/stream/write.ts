// From resources back to a stream. What was not edited comes out byte for byte.
import { joinItems } from '../../yaml/edit/items.ts'
import { BOM } from '../../yaml/text/encoding.ts'
import { endsWithBreak, lineBreakAt } from '../../yaml/text/lines.ts'
import { mapIn, type ValueMap } from '../../yaml/value/values.ts'
import type { Origin, Resource } from '../object/resource.ts'

/** Writes resources as a YAML stream. Items of a List go back into it. */
export async function* writeResources(
  resources: AsyncIterable<Resource> | Iterable<Resource>,
): AsyncGenerator<string> {
  const writer = new StreamWriter()
  for await (const resource of resources) yield* writer.push(resource)
  yield* writer.end()
}

export function textOf(resources: readonly Resource[]): string {
  const writer = new StreamWriter()
  return [...resources.flatMap((resource) => writer.push(resource)), ...writer.end()].join('')
}

/** The object as data, with the `apiVersion` and `kind` that its List may have implied. */
export function objectOf(resource: Resource): ValueMap {
  const value = mapIn(resource.get())
  return 'kind' in value && 'apiVersion' in value
    ? value
    : { apiVersion: resource.apiVersion, kind: resource.kind, ...value }
}

/** @internal */
export class StreamWriter {
  private readonly paint: ((text: string) => string) | undefined
  private previous: Origin | undefined
  private endsOpen = false
  /** Items of the List that is being gathered, without their nodes, which for a dump would fill the memory. */
  private items: { origin: Origin; text: string }[] = []

  /** `paint` colours a document's text. */
  constructor(paint?: (text: string) => string) {
    this.paint = paint
  }

  /** The text that is ready to go out. */
  push({ origin, document: { text } }: Resource): string[] {
    if (!origin.list && this.items.length === 0) return this.document(origin, [text])
    const ready = origin.list && origin.list.wrapper === this.items[0]?.origin.list?.wrapper ? [] : this.end()
    if (!origin.list) return ready.concat(this.document(origin, [text]))
    this.items.push({ origin, text })
    return ready
  }

  end(): string[] {
    const items = this.items.splice(0)
    const origin = items[0]?.origin
    if (!origin?.list) return []
    const kept = items.flatMap(({ origin: { list }, text }) => (list ? { item: list.item, text } : []))
    return this.document(origin, joinItems(origin.list.wrapper, kept))
  }

  private document(origin: Origin, parts: string[]): string[] {
    const body = this.paint && !origin.chatter ? [this.paint(parts.join(''))] : parts
    const lead = this.leadFor(origin, parts[0] ?? '')
    const last = origin.frame.trail || parts.findLast(Boolean) || lead
    if (last) this.endsOpen = !endsWithBreak(last)
    this.previous = origin
    return body.length === 1 ? [lead + body[0] + origin.frame.trail] : [lead, ...body, origin.frame.trail]
  }

  private leadFor({ file, frame, line }: Origin, text: string): string {
    const { previous } = this
    if (!previous) return frame.lead
    const follows = previous.frame.run === frame.run && previous.frame !== frame && previous.line <= line
    if (follows) return frame.lead
    // A file's byte order mark is an error to kubectl anywhere but at the start.
    const lead = previous.file !== file && frame.lead.startsWith(BOM) ? frame.lead.slice(1) : frame.lead
    const separates = lead.includes('---')
    if (separates && !this.endsOpen) return lead
    const lineBreak = lineBreakAt(separates ? lead : text, 0)
    return (this.endsOpen ? lineBreak : '') + (separates ? '' : `---${lineBreak}`) + lead
  }
}
