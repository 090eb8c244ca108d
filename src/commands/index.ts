// The table of commands. Each is loaded only when it runs, which keeps start-up short.
import type { Command } from '../cli/command.ts'

export interface Entry {
  /** The heading in the help that it stands under. */
  job: string
  load: () => Promise<{ default: Command }>
}

const JOBS: Record<string, Record<string, Entry['load']>> = {
  Select: {
    get: () => import('./get.ts'),
    drop: () => import('./drop.ts'),
  },
  Edit: {
    label: () => import('./label.ts'),
  },
  'Generate and fill': {
    hydrate: () => import('./hydrate.ts'),
  },
  Deploy: {
    apply: () => import('./apply.ts'),
    serve: () => import('./serve.ts'),
  },
}

export const COMMANDS: ReadonlyMap<string, Entry> = new Map(
  Object.entries(JOBS).flatMap(([job, loaders]) =>
    Object.entries(loaders).map(([name, load]) => [name, { job, load }]),
  ),
)
