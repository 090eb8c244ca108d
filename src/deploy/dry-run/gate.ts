// What a caller may put between the dry run and the first write.
import type { RunOptions } from '../model/request.ts'
import type { Run } from '../run/run.ts'
import type { DryRun } from './dry-run.ts'

/**
 * Stands between a sound plan and the first write. It refuses by recording a fault or by throwing, and gives
 * `stale` if it took so long that the plan has to be made again.
 */
export type Gate = (run: Run, dryRun: DryRun) => Promise<'stale' | void>

export interface DeployOptions extends RunOptions {
  gates?: readonly Gate[] | undefined
  /** Sees every dry run, even one that is refused. */
  onDryRun?: ((dryRun: DryRun) => Promise<void>) | undefined
}
