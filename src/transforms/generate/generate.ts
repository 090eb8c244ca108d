import { randomBytes } from 'node:crypto'
import { refuse, UserError, type Fault } from '../../base/errors.ts'
import { listed } from '../../base/words.ts'
import { INSTANTIATE } from '../../kube/object/annotations.ts'
import { holdsConfig } from '../../kube/object/config-data.ts'
import { Resource } from '../../kube/object/resource.ts'
import { ObjectIndex } from '../../kube/references/object-index.ts'
import type { Options } from '../../kube/select/selection.ts'
import { nameFault } from '../../kube/syntax/names.ts'
import { equal, mapIn, removeIn } from '../../yaml/value/values.ts'
import { whole, type Transform } from '../transform.ts'
import { addHashes, needsHash } from './content-hash.ts'

export interface AppendOptions extends Options {
  /** End their names with a hash of their content. */
  hash?: boolean | undefined
}

/** Appends generated objects to the stream. */
export function append(generated: readonly Resource[], options: AppendOptions = {}): Transform {
  return whole(options, (all, { catalog }) => {
    if (generated.length === 0 && !all.some(needsHash)) {
      const hint = 'Pass -c FILE, or name one: kq generate configmap|secret|job NAME'
      throw new UserError({ what: 'there is nothing to generate', hint })
    }
    return addHashes(withGenerated(all, generated), catalog, new Set(options.hash ? generated : []))
  })
}

/** One that the stream already has, unchanged, is not added again. */
export function withGenerated(all: readonly Resource[], generated: readonly Resource[]): Resource[] {
  const present = new ObjectIndex(all.filter(({ groupKind }) => holdsConfig(groupKind)))
  const content = (resource: Resource): ReturnType<typeof removeIn> =>
    removeIn(resource.get() ?? null, ['metadata'])
  const faults: Fault[] = []
  const fresh = generated.filter((resource) => {
    const twin = present.find(resource)
    if (twin && !equal(content(twin), content(resource))) {
      faults.push({
        ...twin.at(),
        what: 'one of this name is generated too',
        hint: `Rename one, or first: kq drop ${twin.label}`,
      })
    }
    return !twin
  })
  refuse(faults)
  return [...all, ...fresh]
}

/** Appends a Job that runs a CronJob of the stream now. Without a `name`, it gets a new one each time. */
export function appendJob(
  cronJob: string,
  options: Options & { name?: string | undefined; namespace?: string | undefined } = {},
): Transform {
  const invalid = options.name !== undefined && nameFault('Job.batch', options.name)
  if (invalid)
    throw new UserError({ what: `the name ${options.name} ${invalid}`, hint: 'Choose another name.' })
  return whole(options, (all) => {
    const cronJobs = all.filter(({ groupKind }) => groupKind === 'CronJob.batch')
    const wanted = cronJob.replace(/^(cronjobs?(\.batch)?|cj)\//i, '')
    const [source, other] = cronJobs.filter(
      ({ name, namespace }) =>
        name === wanted && (options.namespace ?? namespace) === (namespace ?? options.namespace),
    )
    if (source && !other) return [...all, jobFrom(source, options.name)]
    const hint = other ? 'Choose with -n.' : `It has ${listed(cronJobs.map(({ name }) => name)) || 'none'}.`
    throw new UserError({
      what: `the stream has ${other ? 'more than one' : 'no'} CronJob called ${wanted}`,
      hint,
    })
  })
}

/** It has no owner: the CronJob's uid is not known, and its controller would count the Job as one of its own. */
export function jobFrom(
  cronJob: Resource,
  name = `${cronJob.name.slice(0, 57)}-${randomBytes(3).toString('hex').slice(1)}`,
): Resource {
  const template = cronJob.get(['spec', 'jobTemplate'])
  const { labels } = mapIn(template, 'metadata')
  const annotations = {
    ...mapIn(template, 'metadata', 'annotations'),
    [INSTANTIATE]: 'manual',
  }
  const { namespace } = cronJob
  const metadata = { name, ...(namespace && { namespace }), ...(labels && { labels }), annotations }
  return Resource.from({ apiVersion: 'batch/v1', kind: 'Job', metadata, spec: mapIn(template, 'spec') })
}
