// The options of a run, checked, and with each default filled in.
import { UserError } from '../../base/errors.ts'
import { checkNamespace } from '../../kube/syntax/names.ts'
import { checkReleaseName } from './record.ts'
import type { RunOptions } from './request.ts'
import { timersOf, type Timers } from './timers.ts'

type Defaulted = 'wait' | 'hooks' | 'prune' | 'preflight' | 'timeout' | 'lockTimeout' | 'historyMax'

export type Settings = Readonly<
  RunOptions & { [Name in Defaulted]: NonNullable<RunOptions[Name]> } & { timers: Timers }
>

/** The command line refuses these by its flags' definitions. This is for the library. */
const OF_A_RELEASE = ['atomic', 'maxPrune', 'historyMax', 'message'] as const

/** Throws a `UserError` for options that cannot work. */
export function settingsOf(options: RunOptions): Settings {
  const { namespace, release } = options
  if (namespace !== undefined) checkNamespace(namespace)
  if (release !== undefined) checkReleaseName(release)
  const idle = OF_A_RELEASE.find((name) => (options[name] ?? false) !== false)
  if (idle && release === undefined)
    throw new UserError({ where: idle, what: 'it needs a release', hint: 'Set the option release.' })
  return {
    ...options,
    wait: options.wait ?? true,
    hooks: options.hooks ?? true,
    prune: options.prune ?? true,
    preflight: options.preflight ?? true,
    timeout: options.timeout ?? 300_000,
    lockTimeout: options.lockTimeout ?? 120_000,
    historyMax: options.historyMax ?? 10,
    timers: timersOf(process.env),
  }
}
