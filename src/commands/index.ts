// The table of commands. Each is loaded only when it runs, which keeps start-up short.
import type { Command, ListedCommand } from '../cli/args/command.ts'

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
    annotate: () => import('./annotate.ts'),
    'set-image': () => import('./set-image.ts'),
    'set-env': () => import('./set-env.ts'),
    'set-namespace': () => import('./set-namespace.ts'),
    rename: () => import('./rename.ts'),
    set: () => import('./set.ts'),
    remove: () => import('./remove.ts'),
    patch: () => import('./patch.ts'),
    scale: () => import('./scale.ts'),
  },
  'Generate and fill': {
    hydrate: () => import('./hydrate.ts'),
    subst: () => import('./subst.ts'),
    interpolate: () => import('./interpolate.ts'),
    generate: () => import('./generate.ts'),
    helm: () => import('./helm.ts'),
    kustomize: () => import('./kustomize.ts'),
    map: () => import('./map.ts'),
  },
  Review: {
    diff: () => import('./diff.ts'),
    count: () => import('./count.ts'),
    sum: () => import('./sum.ts'),
    images: () => import('./images.ts'),
    refs: () => import('./refs.ts'),
    validate: () => import('./validate.ts'),
    check: () => import('./check.ts'),
  },
  'Export and tidy': {
    neat: () => import('./neat.ts'),
    fix: () => import('./fix.ts'),
    fmt: () => import('./fmt.ts'),
    sort: () => import('./sort.ts'),
    split: () => import('./split.ts'),
  },
  Deploy: {
    apply: () => import('./apply.ts'),
    status: () => import('./status.ts'),
    test: () => import('./test.ts'),
    releases: () => import('./releases.ts'),
    history: () => import('./history.ts'),
    rollback: () => import('./rollback.ts'),
    delete: () => import('./delete.ts'),
    deploy: () => import('./deploy.ts'),
    serve: () => import('./serve.ts'),
    openapi: () => import('./openapi.ts'),
  },
  'Deploy as a team': {
    guard: () => import('./guard.ts'),
    windows: () => import('./windows.ts'),
    expire: () => import('./expire.ts'),
    audit: () => import('./audit.ts'),
  },
  'About kq': {
    describe: () => import('./describe.ts'),
    completion: () => import('./completion.ts'),
  },
}

export const COMMANDS: ReadonlyMap<string, Entry> = new Map(
  Object.entries(JOBS).flatMap(([job, loaders]) =>
    Object.entries(loaders).map(([name, load]) => [name, { job, load }]),
  ),
)

export function loadCommands(): Promise<ListedCommand[]> {
  return Promise.all(
    [...COMMANDS.values()].map(async ({ job, load }) => ({ ...(await load()).default, job })),
  )
}
