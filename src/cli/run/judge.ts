import { collect } from '../../base/collections.ts'
import { counted } from '../../base/words.ts'
import { Resource } from '../../kube/object/resource.ts'
import type { Finding, JudgingOptions, Verdict } from '../../reports/findings.ts'
import { type InputArgs, readSources, sourcesOf } from '../input/sources.ts'
import { TreeInput, WHOLE_OBJECTS } from '../input/tree.ts'
import { Session } from '../terminal/session.ts'

// Has `validate` or `check` judge its input: one stream, or each build of a repository.

export type Judge = (resources: Resource[], options: JudgingOptions) => Promise<Verdict>
type JudgeArgs = InputArgs & { pass: boolean | undefined }

interface Judged extends Verdict {
  /** The stream; for several builds, one object if there is any. */
  resources: Resource[]
  files: Set<string>
}

export async function judgeStream(
  args: JudgeArgs,
  session: Session,
  judge: Judge,
  options: JudgingOptions,
): Promise<Judged> {
  // A stream that is passed on has to be whole.
  const input = args.pass ? undefined : new TreeInput(args, WHOLE_OBJECTS)
  const sources = input?.sources ?? sourcesOf(args)
  const resources = await collect(input?.read(session.notices) ?? readSources(sources))
  const files = new Set(sources.flatMap(({ path, isPipe }) => (path && !isPipe ? path : [])))
  return { ...(await judge(resources, options)), resources, files }
}

export async function judgeBuilds(
  args: JudgeArgs,
  session: Session,
  judge: Judge,
  options: JudgingOptions,
): Promise<Judged> {
  const { mapUnits, unitsIn } = await import('../builds/units.ts')
  const all: Judged = { count: 0, findings: [], resources: [], files: new Set() }
  const verdicts = await mapUnits(
    unitsIn(args, session.notices),
    async ({ type, name, build, sourceOf }): Promise<Finding[]> => {
      const built = await build()
      if (!Array.isArray(built)) {
        const { isBroken, file, why } = built
        all.files.add(file)
        const finding = {
          severity: isBroken ? 'error' : 'unchecked',
          rule: 'build',
          file,
          line: 1,
          path: '',
          build: name,
        } as const
        return options.skipRules?.includes('build')
          ? []
          : [{ ...finding, message: `it does not build${isBroken ? '' : ' here'}: ${why}` }]
      }
      const { count, findings } = await judge(built, { ...options, sourceOf })
      all.count += count
      all.resources.push(
        ...built.filter(({ isObject }) => isObject).slice(0, all.resources.length > 0 ? 0 : 1),
      )
      if (type === 'manifests') for (const { origin } of built) all.files.add(origin.file)
      // Files that only share a folder may be alternatives.
      const isDoubtful = ({ rule }: Finding): boolean => type === 'manifests' && rule === 'duplicate-object'
      return findings.map((finding) => ({
        ...finding,
        ...(isDoubtful(finding) && { severity: 'warning' }),
        build: name,
      }))
    },
  )
  session.note(`took ${counted(verdicts.length, 'build')}, each alone`)
  return { ...all, findings: verdicts.flat() }
}
