import { mapBatched } from '../base/batches.ts'
import { UserError } from '../base/errors.ts'
import type { Match } from '../kube/matcher.ts'
import { startRun, type EditOptions, type Options, type Transform } from './transform.ts'

/** Keeps the objects that meet every criterion. */
export function get(match: Match, options: Options = {}): Transform {
  return filter({ ...options, match: required(match, 'get') }, 'every', true)
}

/** Removes the objects that meet any one criterion. Comments and other YAML stay. */
export function drop(match: Match, options: Options = {}): Transform {
  return filter({ ...options, match: required(match, 'drop') }, 'some', false)
}

/** For a report: the objects that match, which without a matcher is all of them. */
export function matching(options: EditOptions): Transform {
  return filter(options, 'every', true)
}

function required(match: Match, verb: string): Match {
  if (startRun({ match }).matcher.explicit) return match
  const hint = `Name a kind or KIND/NAME, or pass --kind, --name, -n, -g or -l, as in: kq ${verb} deployment/web`
  throw new UserError({ what: `nothing says which objects to ${verb}`, hint })
}

function filter(options: EditOptions, needs: 'every' | 'some', keeps: boolean): Transform {
  startRun(options)
  return (resources) => {
    const { catalog, matcher } = startRun(options, needs)
    return mapBatched(resources, (resource) => {
      catalog.learn(resource)
      return matcher.matches(resource) === keeps ? resource : undefined
    })
  }
}
