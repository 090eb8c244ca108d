// -i and --check: the files are edited as one stream, and each gets back what came from it.
import { collect, groupBy } from '../../base/collections.ts'
import { gather, UserError } from '../../base/errors.ts'
import { readBytes } from '../../base/files.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { parseResources } from '../../kube/stream/read.ts'
import { textOf } from '../../kube/stream/write.ts'
import type { Transform } from '../../transforms/transform.ts'
import { BOM, encode, encodingOf } from '../../yaml/text/encoding.ts'
import type { StreamArgs } from '../args/flags.ts'
import { namesInput, sourcesOf } from '../input/sources.ts'
import type { Session } from '../terminal/session.ts'
import { printable } from '../terminal/terminal.ts'
import { writeFiles, type FileContent } from './write-files.ts'

export async function editInPlace(args: StreamArgs, session: Session, transform: Transform): Promise<number> {
  const flag = args.check ? '--check' : '-i'
  const sources = namesInput(args) ? sourcesOf(args) : []
  const paths = sources.flatMap(({ path }) => path ?? [])
  if (sources.length === 0 || paths.length < sources.length) {
    throw new UserError({
      what: `${flag} works only on files`,
      hint: 'Name them with -f, and no other input.',
    })
  }
  if (args.output !== 'yaml') {
    throw new UserError({
      what: `${flag} cannot go with -o ${args.output}`,
      hint: 'Each file keeps its own format.',
    })
  }
  const files = paths.map((path) => ({ path, bytes: readBytes(path) }))
  const results = await collect(
    transform(gather(files, ({ path, bytes }) => parseResources(bytes, path)).flat()),
  )
  const byFile = groupBy(results, (resource) => resource.origin.file)
  if ([...byFile.keys()].some((file) => !paths.includes(file))) {
    throw new UserError({
      what: `${flag} has no file to put new objects in`,
      hint: 'Write to stdout instead.',
    })
  }

  const changed = files.flatMap((file) => rewritten(file, byFile.get(file.path) ?? []))
  session.checkWarnings()
  return commitFiles(changed, args.check === true, session)
}

/** The file with these resources in it, in its own encoding; nothing if that is what it holds already. */
export function rewritten(
  { path, bytes }: { path: string; bytes: Buffer },
  resources: readonly Resource[],
): FileContent[] {
  const text = textOf(resources)
  const lostMark = bytes.toString('utf8', 0, 3) === BOM && !text.startsWith(BOM)
  const edited = encode(lostMark ? BOM + text : text, encodingOf(bytes))
  return edited.equals(bytes) ? [] : [{ path, bytes: edited }]
}

/** Writes the files or, for `--check`, lists them. Gives the exit code. */
export async function commitFiles(
  changed: readonly FileContent[],
  check: boolean,
  session: Session,
): Promise<number> {
  if (check) await session.stdout.writeIfRead(changed.map(({ path }) => `${printable(path)}\n`))
  else writeFiles(changed)
  return check && changed.length > 0 ? 1 : 0
}
