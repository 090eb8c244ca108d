// Runs a transform from the command's input to its output.
import { batchesOf, mapBatched } from '../../base/batches.ts'
import { withImpliedHeader } from '../../kube/kustomize/kustomization.ts'
import type { Resource } from '../../kube/object/resource.ts'
import type { Options } from '../../kube/select/selection.ts'
import { hasContent } from '../../kube/stream/stream-checks.ts'
import { objectOf, StreamWriter } from '../../kube/stream/write.ts'
import { transformed } from '../../transforms/resource-list.ts'
import { fmt } from '../../transforms/tidy/format.ts'
import { isOneForOne, type Transform } from '../../transforms/transform.ts'
import { toJson } from '../../yaml/value/json.ts'
import type { Args } from '../args/command.ts'
import { type CRDS, type MATCH, matchOf, type StreamArgs, FOLLOW_ALIASES } from '../args/flags.ts'
import { readFiles, readInput } from '../input/input.ts'
import { highlight } from '../terminal/highlight.ts'
import type { Session } from '../terminal/session.ts'
import type { InPlace } from '../write/in-place.ts'
import type { FieldOptions } from '../../transforms/fields/aliases.ts'

/** The options that every transform takes. */
export function optionsOf(args: Args<typeof CRDS>, session: Session): Options {
  return { ...session.notices, crds: readFiles(args.crds) }
}

/** The same with the matcher, for an edit or a report. */
export function editOptionsOf(
  args: Args<typeof CRDS & typeof MATCH> & Partial<Args<typeof FOLLOW_ALIASES>>,
  res: string | undefined,
  session: Session,
): FieldOptions {
  return { ...optionsOf(args, session), match: matchOf(args, res), followAliases: args['follow-aliases'] }
}

interface Filtering extends InPlace {
  /** For a command that does not simply read its stream. */
  input?: (() => Promise<Resource[]>) | undefined
  /** Whether it edits kustomizations, and so has to know one that has no header. */
  editsKustomizations?: boolean
}

/** Gives the exit code. */
export async function runFilter(
  args: StreamArgs,
  session: Session,
  transform: Transform,
  { input, editsKustomizations, ...inPlace }: Filtering = {},
): Promise<number> {
  if (args['in-place'] || args.check) {
    const { editInPlace } = await import('../write/in-place.ts')
    return editInPlace(args, session, transform, inPlace)
  }
  const work: Transform = args.fmt ? (resources) => fmt()(transform(resources)) : transform
  const read = input ? await input() : readInput(args)
  const resources = editsKustomizations && args.file.length > 0 ? mapBatched(read, withImpliedHeader) : read
  await writeStream(await transformed(resources, work), session, isOneForOne(transform))
  return 0
}

/** `keepsAll` says that the stream has each document of its input, in the same order. */
export async function writeStream(
  resources: AsyncIterable<Resource> | Iterable<Resource>,
  session: Session,
  keepsAll = false,
): Promise<void> {
  if (session.json) return writeList(resources, session)
  const { stdout, colors } = session
  const writer = new StreamWriter(colors.isColorSupported ? (text) => highlight(text, colors) : undefined)
  session.writesStream = true
  stdout.guard()
  for await (const batch of batchesOf(resources)) {
    for (const resource of batch) {
      const { frame, list } = resource.origin
      stdout.separatorFollows = keepsAll && !list && frame.isFollowed === true
      const full = stdout.write(writer.push(resource))
      if (full) await full
    }
  }
  session.checkWarnings()
  await stdout.write(writer.end())
}

/** A List is one document, so none of it goes out until all of it is known. */
async function writeList(
  resources: AsyncIterable<Resource> | Iterable<Resource>,
  session: Session,
): Promise<void> {
  const items: string[] = []
  for await (const resource of resources) {
    if (resource.isObject) {
      items.push(
        `${items.length > 0 ? ',' : ''}\n    ${toJson(objectOf(resource), 2).replaceAll('\n', '\n    ')}`,
      )
    } else if (hasContent(resource)) {
      const hint = 'Leave out -o json to pass it through.'
      session.warn({
        ...resource.at(),
        what: 'this is no Kubernetes object, so it is not in the List',
        hint,
      })
    }
  }
  session.checkWarnings()
  const head = '{\n  "apiVersion": "v1",\n  "kind": "List",\n  "items": ['
  await session.stdout.write([head, ...items, items.length > 0 ? '\n  ]\n}\n' : ']\n}\n'])
}
