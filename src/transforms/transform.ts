// The shape that every filter and edit has, and the two ways to make one.
import { Batched, mapBatched, type Items } from '../base/batches.ts'
import { collect } from '../base/collections.ts'
import { refuse, UserError, type Fault, type Notices } from '../base/errors.ts'
import { isKustomization } from '../kube/identity.ts'
import { Catalog } from '../kube/kinds.ts'
import { Matcher, type Match } from '../kube/matcher.ts'
import type { Resource } from '../kube/resource.ts'
import { hasContent } from '../kube/stream-checks.ts'

/** Resources in, resources out. It goes straight into `pipeline` of `node:stream`. */
export type Transform = (resources: AsyncIterable<Resource> | Iterable<Resource>) => AsyncIterable<Resource>

export interface Options extends Notices {
  /** CustomResourceDefinitions besides those in the stream. */
  crds?: readonly Resource[] | undefined
}

export interface EditOptions extends Options {
  /** The objects to edit. The default is all of them. */
  match?: Match | undefined
}

/** What one run of a transform knows. */
export interface Run {
  catalog: Catalog
  matcher: Matcher
  /** Whether an edit is meant for this resource. A kustomization has to be asked for. */
  wants: (resource: Resource) => boolean
}

export interface Edit {
  edit: (resource: Resource) => Resource
  /** Called after the last resource, unless the matcher found nothing. */
  finish?: () => void
  /** In place of the run's. */
  wants?: (resource: Resource) => boolean
}

export function startRun({ crds, match }: EditOptions, needs: 'every' | 'some' = 'every'): Run {
  const catalog = new Catalog(crds)
  const matcher = new Matcher(match, catalog, needs)
  return {
    catalog,
    matcher,
    wants: (resource) => matcher.matches(resource) && (matcher.names || !isKustomization(resource)),
  }
}

/** For an edit by path, which without a matcher is meant for any YAML. */
export function wantsAnyYaml({ matcher }: Run): (resource: Resource) => boolean {
  return (resource) => (matcher.explicit ? matcher.matches(resource) : hasContent(resource))
}

const NO_MATCH: Fault = {
  what: 'no object matches, so nothing was changed',
  hint: 'Check the kind, name, namespace and selector. `kq get -o name RES` shows what a matcher finds.',
}

/** Lifts an edit of one resource to a stream, in constant memory. All refusals are reported together. */
export function each(options: EditOptions, begin: (run: Run) => Edit): Transform {
  // A matcher that does not parse is refused now, before there is any input.
  startRun(options)
  return (resources) => {
    const run = startRun(options)
    const { catalog, matcher } = run
    const { edit, finish, wants = run.wants } = begin(run)
    const faults: Fault[] = []
    let matched = false
    const change = (resource: Resource): Resource | undefined => {
      catalog.learn(resource)
      const wanted = wants(resource)
      matched ||= wanted
      const result = wanted ? attempt(resource, edit, faults) : resource
      return faults.length === 0 ? result : undefined
    }
    return mapBatched(resources, change, () => {
      refuse(faults)
      if (!matched && matcher.explicit) options.warn?.(NO_MATCH)
      else finish?.()
    })
  }
}

/** For a transform that needs the whole stream. Its catalog knows every definition in it. */
export function whole(options: EditOptions, work: (all: Resource[], run: Run) => Resource[]): Transform {
  startRun(options)
  async function* batches(resources: Items<Resource>): AsyncGenerator<Resource[]> {
    const all = await collect(resources)
    const run = startRun({ ...options, crds: [...(options.crds ?? []), ...all] })
    const { matcher } = run
    if (matcher.explicit && !all.some((resource) => matcher.matches(resource))) options.warn?.(NO_MATCH)
    yield work(all, run)
  }
  return (resources) => new Batched(batches(resources))
}

function attempt(resource: Resource, edit: (resource: Resource) => Resource, faults: Fault[]): Resource {
  try {
    return edit(resource)
  } catch (error) {
    if (!(error instanceof UserError)) throw error
    faults.push(...error.faults)
    return resource
  }
}
