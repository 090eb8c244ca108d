import { collect, groupBy } from '../base/collections.ts'
import { refuse } from '../base/errors.ts'
import { counted, listed } from '../base/words.ts'
import { kubectlName } from '../kube/identity.ts'
import { checkNamespace } from '../kube/names.ts'
import type { Resource } from '../kube/resource.ts'
import { refuseEmpty } from '../kube/stream-checks.ts'
import type { DeployResult } from './events.ts'
import { Executor, KEPT_ONCE } from './executor.ts'
import { walk, type Saga } from './machine.ts'
import { duplicates, manifestsOf, type Manifest } from './manifest.ts'
import type { ApplyOptions } from './options.ts'
import { orderOf } from './order.ts'
import type { Plan, Step } from './plan.ts'
import { preflight, type Verdict } from './preflight.ts'
import { prepare } from './prepare.ts'
import { Run } from './run.ts'

/**
 * Makes a cluster hold these objects, by server-side apply. It reads and checks all of them before it writes.
 * Rejects with a `UserError` for bad input, and with a `DeployError` if the cluster refuses or the deploy fails.
 */
export async function apply(
  resources: AsyncIterable<Resource> | Iterable<Resource>,
  options: ApplyOptions = {},
): Promise<DeployResult> {
  if (options.namespace !== undefined) checkNamespace(options.namespace)
  const input = await collect(resources)
  const run = new Run(options)
  return walk(run, applySaga(run, input))
}

function applySaga(run: Run, input: Resource[]): Saga {
  const { options } = run
  let manifests: Manifest[] = []
  let plan: Plan | undefined
  let executor: Executor | undefined
  return {
    stages: {
      checking: () => Promise.resolve(void (manifests = check(run, input))),
      async planning() {
        plan = await prepare(run, manifests)
        if (!plan) return
        noteSkippedHooks(run, plan.idleHooks)
        for (const warning of plan.warnings) run.warn(warning)
        run.fail(plan.faults)
        const verdicts =
          (options.preflight ?? true) ? await preflight(run, plan.steps) : new Map<Step, Verdict>()
        if (!options.dryRun) executor = new Executor(run, plan, verdicts)
        else if (!run.hasFailed) for (const step of plan.steps) reportDryRun(run, step, verdicts.get(step))
      },
      foundations: async () => executor?.foundations(),
      'pre-hooks': async () => executor?.hooks(plan?.preHooks ?? []),
      waves: async () => executor?.waves(),
      'post-hooks': async () => executor?.hooks(plan?.postHooks ?? []),
    },
    unfinished: () =>
      [...(executor?.tracker.reasons ?? [])].map(([step, reason]) => ({
        where: step.resource.where(),
        what: reason,
      })),
    onFailure() {
      for (const step of plan?.steps ?? [])
        if (!run.hasReported(step)) run.report(step, 'skipped', 'the run stopped')
    },
  }
}

/** Everything that can be refused without a cluster. */
function check(run: Run, input: Resource[]): Manifest[] {
  const { allowEmpty, hooks = true } = run.options
  const all = manifestsOf(input, run.notices)
  if (!allowEmpty) refuseEmpty(all.map((manifest) => manifest.resource))
  for (const { groupKind, body } of all) if (groupKind === 'Secret') run.masker?.add(body)
  // Hooks that no apply runs need not be valid in this cluster.
  const mayRun = ({ hook }: Manifest): boolean =>
    !hook || (hooks && hook.events.some((event) => /-(install|upgrade)$/.test(event)))
  refuse(duplicates(all.filter(mayRun)))
  orderOf(all)
  noteSkippedHooks(
    run,
    all.filter((manifest) => !mayRun(manifest)),
  )
  return all.filter(mayRun)
}

function noteSkippedHooks(run: Run, hooks: readonly Manifest[]): void {
  for (const [events, all] of groupBy(hooks, ({ hook }) => hook?.events.join(','))) {
    run.notices.note?.(`skipped ${counted(all.length, `${events} hook`)}: ${listed(all.map(kubectlName))}`)
  }
}

function reportDryRun(run: Run, step: Step, verdict: Verdict | undefined): void {
  if (step.action === 'keep') return run.report(step, 'unchanged', KEPT_ONCE)
  const exists = typeof step.live === 'object' && step.action === 'apply'
  const unvalidated = verdict ? verdict.unvalidated : '--no-preflight'
  run.report(
    step,
    verdict?.outcome ?? (exists ? 'configured' : 'created'),
    unvalidated && `not validated: ${unvalidated}`,
  )
}
