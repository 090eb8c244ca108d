// Where a command's stream comes from.
import { fstatSync } from 'node:fs'
import { Batched } from '../../base/batches.ts'
import { collect } from '../../base/collections.ts'
import { UserError } from '../../base/errors.ts'
import { readBytes } from '../../base/files.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { parseResources, readBatches } from '../../kube/stream/read.ts'
import type { Args } from '../args/command.ts'
import type { INPUT } from '../args/flags.ts'
import { isTerminal } from '../terminal/descriptors.ts'
import { chunksOf } from './chunks.ts'
import { expandPaths } from './files.ts'

type InputArgs = Args<typeof INPUT>

export const namesInput = ({ file, kustomize, from }: InputArgs): boolean =>
  file.length + kustomize.length + from.length > 0

/** The files, then the kustomize builds, then the producers; or else stdin. */
export function readInput(args: InputArgs): AsyncIterable<Resource> {
  if (namesInput(args)) return new Batched(readNamed(args))
  if (!isTerminal(0)) return new Batched(readBatches(chunksOf('-')))
  throw new UserError({
    what: 'there is no input',
    hint: 'Pipe manifests in, or name them with -f, -k or --from.',
  })
}

async function* readNamed({ file, kustomize, from }: InputArgs): AsyncGenerator<Iterable<Resource>> {
  const files = expandPaths(file)
  // Producers run first, so that one that fails leaves no output behind.
  const produced: [string, Buffer[]][] = []
  if (kustomize.length + from.length > 0) {
    const { runKustomize, runShell } = await import('./producer.ts')
    for (const dir of kustomize) produced.push([`-k ${dir}`, await runKustomize(dir)])
    for (const command of from) produced.push(['--from', await runShell(command)])
  }
  for (const path of files) yield* readBatches(chunksOf(path), { file: path === '-' ? 'stdin' : path })
  for (const [name, chunks] of produced) yield* readBatches(chunks, { file: name })
}

/** For a command that can do without a stream: a terminal or the null device is none, but an empty pipe is a fault. */
export async function readOptionalInput(
  args: InputArgs & { stdin: boolean; 'allow-empty'?: boolean | undefined },
): Promise<Resource[]> {
  if (!namesInput(args) && (!args.stdin || fstatSync(0).isCharacterDevice())) return []
  const all = await collect(readInput(args))
  // A ResourceList without items is a caller's way of saying that there are none.
  const says = (resource: Resource): boolean =>
    resource.isObject || resource.textAt(['kind']) === 'ResourceList'
  if (args['allow-empty'] || all.some(says)) return all
  throw new UserError({
    what: 'the input is empty: it holds no Kubernetes objects',
    hint: 'The command before this one probably failed. If there is no such command, as in CI, pass --no-stdin.',
  })
}

/** One side of a comparison: a file, a folder or `-`. */
export function readPaths(file: string[]): AsyncIterable<Resource> {
  return new Batched(readNamed({ file, kustomize: [], from: [] }))
}

/** Files of rules. One that is empty is more likely a failed download than a wish for no rules. */
export function readRuleFiles(paths: readonly string[]): Resource[] {
  return paths.flatMap((path) => {
    const documents = readFiles([path])
    if (documents.some((document) => !document.isBlank)) return documents
    throw new UserError({
      where: path,
      what: 'it is empty',
      hint: 'If it is meant to hold no rules, write [] in it.',
    })
  })
}

/** Whole files that a flag names, such as `--crds`. */
export function readFiles(paths: readonly string[]): Resource[] {
  return expandPaths(paths).flatMap((path) => parseResources(readBytes(path), path))
}
