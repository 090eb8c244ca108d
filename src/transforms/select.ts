import { UserError } from '../base/errors.ts'
import type { Match } from '../kube/matcher.ts'
import { startRun, type Options, type Transform } from './transform.ts'

/** Keeps the objects that meet every criterion. */
export function get(match: Match, options: Options = {}): Transform {
  return filter('get', match, options)
}

/** Removes the objects that meet any one criterion. Comments and other YAML stay. */
export function drop(match: Match, options: Options = {}): Transform {
  return filter('drop', match, options)
}

function filter(verb: 'get' | 'drop', match: Match, options: Options): Transform {
  const start = (): ReturnType<typeof startRun> =>
    startRun({ ...options, match }, verb === 'get' ? 'every' : 'some')
  if (!start().matcher.explicit) {
    const hint = `Name a kind or KIND/NAME, or pass --kind, --name, -n, -g or -l, as in: kq ${verb} deployment/web`
    throw new UserError({ what: `nothing says which objects to ${verb}`, hint })
  }
  return async function* (resources) {
    const { catalog, matcher } = start()
    for await (const resource of resources) {
      catalog.learn(resource)
      if (matcher.matches(resource) === (verb === 'get')) yield resource
    }
  }
}
