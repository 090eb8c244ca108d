// What `kq deploy` adds to `kq apply`. The rest of a deploy knows only the `Preset` that is made here.
import type { Preset } from '../model/preset.ts'
import { withMlpAnnotations } from './annotations.ts'
import { selectForMlp, type MlpOptions } from './preset.ts'

export { readMlpInventory } from './inventory.ts'
export { runJobs } from './jobs.ts'

export function mlpPreset(mlp: MlpOptions): Preset {
  return {
    select: (all, notices) => selectForMlp(all, mlp, notices),
    annotate: (steps, started) => withMlpAnnotations(steps, mlp, started),
    jobs: mlp.jobs,
  }
}
