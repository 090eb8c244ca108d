// The inputs and outputs of `kq interpolate`, which are text and need not be YAML.
import { existsSync, statSync } from 'node:fs'
import { basename, join } from 'node:path'
import { groupBy } from '../../base/collections.ts'
import { gather, type Notices, refuse, UserError } from '../../base/errors.ts'
import { readBytes } from '../../base/files.ts'
import { INCOMPLETE } from '../../kube/stream/incomplete.ts'
import { isYamlFile } from '../../transforms/hydrate/kustomization.ts'
import { CUT_SHORT } from '../../yaml/read/split.ts'
import { BOM, encode, type Encoding, encodingOf } from '../../yaml/text/encoding.ts'
import { endsWithBreak } from '../../yaml/text/lines.ts'
import { allChunks, chunksOf } from '../input/chunks.ts'
import { splitPaths } from '../input/files.ts'
import { decodeText } from '../input/text.ts'
import { isTerminal } from '../terminal/descriptors.ts'
import type { FileContent } from '../write/write-files.ts'
import { filesIn } from './folders.ts'

export interface Template {
  file: string
  /** Its name in the output folder. */
  name: string
  text: string
  encoding: Encoding
}

export async function readTemplates(
  given: string[],
  options: Notices & { allowMissing: boolean; yamlOnly: boolean },
): Promise<Template[]> {
  if (given.length === 0 && isTerminal(0))
    throw new UserError({ what: 'there is no input', hint: 'Pipe text in, or name files with -f.' })
  const paths = given.length > 0 ? [...new Set(splitPaths(given))] : ['-']
  const piped = paths.includes('-') ? Buffer.concat(await allChunks(chunksOf('-'), 'stdin')) : undefined
  const skip = (path: string, what: string): Template[] => {
    options.warn?.({ where: path, what: `${what}, and was skipped` })
    return []
  }
  return gather(paths, (path) => {
    if (piped && path === '-') return [templateOf('stdin', 'output.yaml', piped)]
    if (options.allowMissing && !existsSync(path)) return skip(path, 'it does not exist')
    const stats = statSync(path, { throwIfNoEntry: false })
    if (stats?.isFile() && options.yamlOnly && !isYamlFile(path))
      return skip(path, 'it is no .yaml or .yml file')
    const files = stats?.isDirectory()
      ? filesIn(path)
          .filter(isYamlFile)
          .map((name) => join(path, name))
      : [path]
    return gather(files, (file) => templateOf(file, basename(file), readBytes(file)))
  }).flat()
}

function templateOf(file: string, name: string, bytes: Buffer): Template {
  const text = decodeText(bytes, file)
  const [, failure] = INCOMPLETE.exec(text) ?? []
  if (failure) throw new UserError({ where: file, what: failure, hint: 'Mend the earlier command.' })
  if (text.endsWith('\n--')) throw new UserError({ where: file, ...CUT_SHORT })
  return { file, name, text, encoding: encodingOf(bytes) }
}

export function outputFiles(templates: Template[], dir: string): FileContent[] {
  const clashes = [...groupBy(templates, ({ name }) => name).values()].flatMap(([first, ...others]) =>
    others.map(({ file }) => ({
      where: file,
      what: `it would overwrite the output of ${first.file}`,
      hint: 'Rename one, or use two runs.',
    })),
  )
  refuse(clashes)
  return templates.map(({ name, text, encoding }) => ({
    path: join(dir, name),
    bytes: encode(text, encoding),
  }))
}

/** One after another, as the documents of a stream. */
export function streamOf(templates: Template[]): string[] {
  return templates.map(({ text }, index) => {
    const previous = templates[index - 1]?.text
    if (previous === undefined) return text
    const body = text.startsWith(BOM) ? text.slice(1) : text
    return `${previous === '' || endsWithBreak(previous) ? '' : '\n'}${body.startsWith('---') ? '' : '---\n'}${body}`
  })
}
