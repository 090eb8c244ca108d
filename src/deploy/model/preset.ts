import type { Notices } from '../../base/errors.ts'
import type { Manifest, Step } from './plan.ts'

/** Another tool's way to deploy, which a run follows in place of kq's own. */
export interface Preset {
  /** The objects of the stream that the run is about. Throws a `UserError` for bad input. */
  select: (all: readonly Manifest[], notices: Notices) => Manifest[]
  /** Adds the tool's own annotations, now that the live objects are known. */
  annotate: (steps: readonly Step[], started: Date) => Step[]
  /** Set if the run is of Jobs alone. `timeout` is for each try, in milliseconds. */
  jobs?: { retries: number; timeout: number } | undefined
}
