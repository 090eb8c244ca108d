// mlp's filtered jobs: one by one, each with a few tries and a time limit for each try.
import { showDuration } from '../../base/duration.ts'
import type { Fault } from '../../base/errors.ts'
import { counted } from '../../base/words.ts'
import { MLP_DEPLOY } from '../../kube/object/annotations.ts'
import type { Step } from '../model/plan.ts'
import type { CheckedPlan } from '../model/request.ts'
import { childOf, inChildRun } from '../run/child.ts'
import { TimedOut } from '../run/clock.ts'
import type { Run } from '../run/run.ts'
import { Applier } from '../write/applier.ts'

export async function runJobs(run: Run, checked: CheckedPlan): Promise<void> {
  const { retries = 0 } = run.settings.preset?.jobs ?? {}
  for (const job of checked.plan.preHooks) {
    let fault = await attempt(run, checked, job)
    for (let retry = 1; fault && retry <= retries; retry++) {
      run.reporter.note(`${job.resource.label}: ${fault.what}; trying again (${retry} of ${retries})`)
      fault = await attempt(run, checked, job)
    }
    run.reporter.count(job, fault ? 'failed' : 'created')
    if (!fault) continue
    const what = `it failed ${counted(retries + 1, 'time')}: ${fault.what}`
    if (job.resource.annotation(`${MLP_DEPLOY}-optional`) !== 'true')
      return run.reporter.fail([{ ...fault, what }])
    run.reporter.note(`${job.resource.label} is optional, and ${what}`)
  }
}

async function attempt(run: Run, checked: CheckedPlan, job: Step): Promise<Fault | undefined> {
  const { timeout = 0 } = run.settings.preset?.jobs ?? {}
  const child = childOf(run, { timeout, signal: run.clock.signal })
  const [fault] = await inChildRun(child, () => new Applier(child, checked).hooks([job]))
  run.clock.signal.throwIfAborted()
  if (!(child.clock.signal.reason instanceof TimedOut)) return fault
  const hint = 'Raise --filtered-job-timeout if it only needs longer.'
  return { ...job.resource.at(), what: `it did not end within ${showDuration(timeout)}`, hint }
}
