// What `kq deploy` does as `mlp deploy` did, before there is a cluster to ask.
import { refuse, type Fault, type Notices } from '../../base/errors.ts'
import { MLP_DEPLOY } from '../../kube/object/annotations.ts'
import { imageFault, imageSites, parseImage } from '../../kube/pods/images.ts'
import type { Manifest } from '../model/plan.ts'

export interface MlpOptions {
  /** `smart_deploy`: restart only what has changed. */
  smart: boolean
  /** With `smart`, also restart what has an image whose tag is no version. */
  restartUnversioned?: boolean | undefined
  /** Run the Jobs that are annotated with this value, and nothing else. */
  jobs?: { value: string; retries: number; timeout: number } | undefined
}

export const DEFAULT_RELEASE = 'mlp'

const filterOf = ({ groupKind, resource }: Manifest): string | undefined =>
  groupKind === 'Job.batch' ? resource.annotation(MLP_DEPLOY) : undefined

export function selectForMlp(all: readonly Manifest[], mlp: MlpOptions, { note, warn }: Notices): Manifest[] {
  const { jobs } = mlp
  if (jobs) {
    const chosen = all.filter((manifest) => filterOf(manifest) === jobs.value)
    note?.(
      chosen.length > 0
        ? 'only the filtered jobs run; deploy again without --filtered-job-annotation for the rest'
        : `no Job is annotated ${MLP_DEPLOY}: ${jobs.value}, so there is nothing to run`,
    )
    // As hooks, they run one by one, replace what is left of their last run, and belong to no release.
    return chosen.map((job) => ({ ...job, hook: { events: ['filtered'], weight: 0, deletePolicies: [] } }))
  }
  if (mlp.smart && mlp.restartUnversioned) refuse(all.flatMap(badImages))
  return all.filter((manifest) => {
    const value = filterOf(manifest)
    if (value === undefined) return true
    const what = `skipped, since it runs only with --filtered-job-annotation ${value}`
    const hint = `On a Job, any value of ${MLP_DEPLOY} means that. To create it only once, use kq.dev/apply: once.`
    if (value === 'once' || value === 'always') warn?.({ ...manifest.resource.at(), what, hint })
    else note?.(`${manifest.resource.label} is ${what}`)
    return false
  })
}

function badImages({ resource }: Manifest): Fault[] {
  return imageSites(resource).flatMap(({ path, image }) => {
    const fault = imageFault(parseImage(image))
    const what = `the image ${JSON.stringify(image)} is not valid: ${fault}`
    return fault ? { ...resource.at(path), what, hint: 'Correct it.' } : []
  })
}
