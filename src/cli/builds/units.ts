// `--each-build`: the streams that a repository makes, each of which is taken alone.
import { existsSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { basename, dirname, join, resolve } from 'node:path'
import { limiter } from '../../base/async.ts'
import { byText, groupBy } from '../../base/collections.ts'
import { gather, type Notices, UserError } from '../../base/errors.ts'
import { Builds } from '../../kube/kustomize/builds.ts'
import { isKustomizationFile } from '../../kube/kustomize/kustomization.ts'
import { type Member, partsOf, presentId } from '../../kube/kustomize/member.ts'
import { Resource } from '../../kube/object/resource.ts'
import { parseResources } from '../../kube/stream/read.ts'
import { type SourcePlace, templateOf } from '../../reports/findings.ts'
import { equal, type Path } from '../../yaml/value/values.ts'
import { produce, ProgramFailed, runKustomize } from '../input/producer.ts'
import { FileTree } from '../input/roles.ts'
import type { InputArgs } from '../input/sources.ts'
import { TreeInput, WHOLE_OBJECTS } from '../input/tree.ts'

/** An overlay, a chart, or the other manifests of one folder. */
export interface Unit {
  type: 'kustomization' | 'chart' | 'manifests'
  /** Its folder. */
  name: string
  build: () => Promise<Resource[] | Unbuilt>
  /** Where a field of one of its objects is written, if that can be told. */
  sourceOf?: (resource: Resource, path: Path) => SourcePlace | undefined
}

export interface Unbuilt {
  /** Whether it is broken, and does not merely need something that kq cannot give it. */
  isBroken: boolean
  why: string
  /** The kustomization, or Chart.yaml. */
  file: string
}

/** What a build fails with for want of values, dependencies, a flag or the network. */
const NOT_ITS_FAULT =
  /missing in charts\/|execution error at|values don't meet|library chart|requires kubeVersion|--enable-helm|plugins disabled|security; file|failed to run '[^']*git|dial tcp|no such host/

export function unitsIn(args: InputArgs, notices: Notices): Unit[] {
  const input = new TreeInput({ ...args, file: args.file.length > 0 ? args.file : ['.'] }, WHOLE_OBJECTS)
  const { tree } = input
  const paths = input.sources.map(({ path, isPipe, name }) => {
    if (path !== undefined && !isPipe) return path
    throw new UserError({
      where: name,
      what: '--each-build works only on files and folders',
      hint: 'Name them with -f.',
    })
  })
  const folders = new Set(
    input.sources.flatMap(({ name, folder }) =>
      folder !== undefined || isKustomizationFile(name) ? dirname(name) : [],
    ),
  )
  const named = new Set(paths.map((path) => tree.identityOf(path)))
  const overlays = tree.kustomizations.filter(({ kind, origin: { file } }) => {
    const isAtHand =
      named.has(tree.identityOf(file)) || (basename(file) === 'Kustomization' && folders.has(dirname(file)))
    return isAtHand && kind !== 'Component' && !tree.isListed(dirname(file))
  })
  const charts = paths.filter((path) => basename(path) === 'Chart.yaml').map((path) => dirname(path))
  const isSubchart = (dir: string): boolean =>
    basename(dirname(resolve(dir))) === 'charts' &&
    charts.some((chart) => resolve(chart) === resolve(dir, '../..'))
  const isRendered = (path: string): boolean =>
    /^[/\\]((templates|crds|charts|ci)[/\\]|(Chart|[^/\\]*values[^/\\]*)\.\w+$)/.test(
      resolve(path).slice(tree.chartOf(path)?.length ?? Infinity),
    )
  const others = input.sources.filter(
    ({ name }) =>
      !tree.isListed(name) &&
      !isRendered(name) &&
      !(isKustomizationFile(name) && tree.kustomizationIn(dirname(name))),
  )
  const loose = gather(others, (source) => (input.wants(source) ? [source.name] : [])).flat()
  input.noteSkipped(notices)
  const units: Unit[] = [
    ...overlays.map((kustomization) => overlayUnit(kustomization, tree)),
    ...charts.filter((dir) => !isSubchart(dir)).map(chartUnit),
    ...[...groupBy(loose, (path) => dirname(path))].map(([name, files]): Unit => ({
      type: 'manifests',
      name,
      build: async () => files.flatMap((path) => tree.documentsOf(path)),
    })),
  ]
  return units.sort((a, b) => byText(a.name, b.name))
}

/** Several at a time, and in their order. */
export function mapUnits<U, T>(units: readonly U[], work: (unit: U) => Promise<T>): Promise<T[]> {
  const limit = limiter(availableParallelism() + 1)
  return Promise.all(units.map((unit) => limit(() => work(unit))))
}

async function built(name: string, file: string, run: Promise<Buffer[]>): Promise<Resource[] | Unbuilt> {
  try {
    return parseResources(Buffer.concat(await run), name)
  } catch (error) {
    if (!(error instanceof ProgramFailed)) throw error
    const lines = error.said
      .split('\n')
      .filter((line) => line.trim() && !/^# Warning|^Use --debug/.test(line))
    const why = (lines.find((line) => /^error/i.test(line)) ?? lines[0] ?? 'it failed').replace(
      /^error: /i,
      '',
    )
    // kustomize may go on to quote the whole document, which may be a Secret.
    return {
      isBroken: !NOT_ITS_FAULT.test(error.said),
      why: why.replace(/(\[patch:|\{"|map\[).*/, '…'),
      file,
    }
  }
}

function overlayUnit(kustomization: Resource, tree: FileTree): Unit {
  const { file } = kustomization.origin
  const name = dirname(file)
  let members: Map<string, Member[]> | undefined
  return {
    type: 'kustomization',
    name,
    build: () => built(name, file, runKustomize(name, [], { quietly: true })),
    sourceOf(resource, path) {
      members ??= groupBy(
        new Builds([kustomization], tree).all.at(-1)?.members ?? [],
        ({ source }) => source.shape.groupKind,
      )
      return sourceAmong(members.get(resource.groupKind) ?? [], resource, path)
    },
  }
}

/** The last patch that has the field's value, or else the object's own file. */
function sourceAmong(members: readonly Member[], resource: Resource, path: Path): SourcePlace | undefined {
  const isIt = (member: Member): boolean => {
    const { name, namespace } = presentId(member)
    // A generator adds a hash to the name.
    return (
      [resource.name, resource.name.replace(/-\w{10}$/, '')].includes(name) &&
      namespace === resource.namespace
    )
  }
  const parts = members.filter(isIt).slice(0, 1).flatMap(partsOf)
  const setter = parts.findLast(
    ({ shape, spotOf }) =>
      path.length > 0 && shape.has(path) && spotOf(path) && equal(shape.get(path), resource.get(path)),
  )
  const spot = (setter ?? parts[0])?.spotOf(path)
  return spot && { source: spot.holder.origin.file, sourceLine: spot.holder.lineOf(spot.path) }
}

function chartUnit(dir: string): Unit {
  const render = (): Promise<Buffer[]> =>
    produce(dir, [['helm', 'template', '--include-crds', '--', resolve(dir)]], { quietly: true })
  return {
    type: 'chart',
    name: dir,
    build: () => built(dir, join(dir, 'Chart.yaml'), render()),
    sourceOf(resource) {
      const template = templateOf(resource)
      const source = template && join(dir, ...template.split('/').slice(1))
      return source && existsSync(source) ? { source } : undefined
    },
  }
}
