// Where a command's stream comes from: stdin, files, kustomize builds and commands.
import { fstatSync } from 'node:fs'
import { Batched } from '../../base/batches.ts'
import { collect } from '../../base/collections.ts'
import { UserError } from '../../base/errors.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { readBatches } from '../../kube/stream/read.ts'
import type { Chunks } from '../../yaml/read/split.ts'
import type { Args } from '../args/command.ts'
import { INPUT } from '../args/flags.ts'
import { isTerminal } from '../terminal/descriptors.ts'
import { chunksOf } from './chunks.ts'
import { download, nameOfUrl, parseUrl } from './download.ts'
import { findFiles, isStreamed, isUrl } from './files.ts'

export interface Source {
  /** What messages call it. */
  name: string
  /** Of a file that was named, or found in a folder. */
  path?: string
  /** The folder that was named, for a file that was found in one. */
  folder?: string | undefined
  /** Whether another program writes it as it is read. A pipe cannot tell that its writer has failed. */
  isPipe: boolean
  /** Does all that can fail before there is any text, and gives the bytes. */
  open: () => Chunks | Promise<Chunks>
}

export type InputArgs = Args<typeof INPUT>

export const namesInput = ({ file, kustomize, from }: InputArgs): boolean =>
  file.length + kustomize.length + from.length > 0

/** The files, then the kustomize builds, then the commands; or else stdin. */
export function sourcesOf(args: InputArgs): Source[] {
  return args.decrypt ? plainSourcesOf(args).map(decrypting) : plainSourcesOf(args)
}

function decrypting(source: Source): Source {
  const open = async (): Promise<Chunks> => {
    const { name, path, isPipe } = source
    const bytes = Buffer.concat((await collect(await source.open())).map((chunk) => Buffer.from(chunk)))
    return [(await import('./decrypt.ts')).decrypted(bytes, name, isPipe ? undefined : path)]
  }
  return { ...source, open }
}

function plainSourcesOf(args: InputArgs): Source[] {
  if (namesInput(args))
    return [
      ...pathSources(args.file, args.exclude),
      ...args.kustomize.map(buildSource),
      ...args.from.map(commandSource),
    ]
  if (!isTerminal(0)) return pathSources(['-'])
  throw new UserError({
    what: 'there is no input',
    hint: 'Pipe manifests in, or name them with -f, -k or --from.',
  })
}

/** Of files, folders, URLs and `-`. */
export function pathSources(paths: readonly string[], exclude: readonly string[] = []): Source[] {
  return findFiles(paths, exclude)
    .filter(isStreamed)
    .map(({ path, folder, isRegular }) => {
      if (isUrl(path)) return urlSource(parseUrl(path, '-f'))
      const isStdin = path === '-' || path === '/dev/stdin'
      return {
        name: path === '-' ? 'stdin' : path,
        ...(!isStdin && { path, folder }),
        isPipe: !(isStdin ? fstatSync(0).isFile() : isRegular),
        open: () => chunksOf(path),
      }
    })
}

function urlSource(url: URL): Source {
  return { name: nameOfUrl(url), isPipe: false, open: async () => [await download(url)] }
}

function buildSource(dir: string): Source {
  const open = async (): Promise<Chunks> => (await import('./producer.ts')).runKustomize(dir)
  return { name: `-k ${dir}`, isPipe: false, open }
}

function commandSource(command: string): Source {
  const open = async (): Promise<Chunks> => (await import('./producer.ts')).runShell(command)
  return { name: '--from', isPipe: false, open }
}

/** All are opened before any is read, so that a producer which fails leaves no output behind. */
export function readSources(sources: readonly Source[]): AsyncIterable<Resource> {
  async function* batches(): AsyncGenerator<Iterable<Resource>> {
    const opened: [string, Chunks][] = []
    for (const source of sources) opened.push([source.name, await source.open()])
    for (const [file, chunks] of opened) yield* readBatches(chunks, { file })
  }
  return new Batched(batches())
}

/** The name of stdin or of a pipe among the sources, if it gave no object. That is how a failed writer looks. */
export function emptyPipeAmong(
  sources: readonly Source[],
  resources: readonly Resource[],
): string | undefined {
  const giving = new Set(resources.filter(({ isObject }) => isObject).map(({ origin }) => origin.file))
  return sources.find(({ name, isPipe }) => (isPipe || name === 'stdin') && !giving.has(name))?.name
}
