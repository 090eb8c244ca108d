// How long a deploy waits for the things that no flag sets.
import { parseDuration } from '../../base/duration.ts'
import { UserError } from '../../base/errors.ts'
import type { Environment } from '../../cluster/kubeconfig.ts'

/** In milliseconds. */
export const DEFAULT_TIMERS = {
  /** A lock that has not been renewed for this long is free. */
  lease: 15_000,
  /** An image that has not been pulled for this long will not be. */
  imagePull: 20_000,
  /** For a write that is refused until a cache of the API server has caught up. */
  cache: 5000,
  /** For a write that is refused until a controller has. */
  controller: 20_000,
  /** For the controller of a well-known kind to write a first status. */
  firstStatus: 5000,
  /** For finalizers, in a prune. A deploy that has rolled out does not fail for those. */
  finalizers: 10_000,
  /** A plan that has waited longer than this for its turn among several clusters is made again. */
  stalePlan: 5000,
}

export type Timers = typeof DEFAULT_TIMERS

const VARIABLE = 'KQ_TEST_TIMERS'

/** The defaults, but for those that a test of kq has shortened, as in `lease=2s,imagePull=1s`. */
export function timersOf(env: Environment): Timers {
  const given = (env[VARIABLE]?.split(',') ?? []).map((pair): [string, number] => {
    const [name = '', duration = ''] = pair.split('=')
    if (Object.hasOwn(DEFAULT_TIMERS, name)) return [name, parseDuration(duration, VARIABLE)]
    throw new UserError({ where: VARIABLE, what: `there is no timer ${name}`, hint: 'Unset the variable.' })
  })
  return { ...DEFAULT_TIMERS, ...Object.fromEntries(given) }
}
