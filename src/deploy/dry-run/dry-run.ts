// A plan together with the server's verdicts on it: what a run would do, before it does.
import type { Discovery } from '../../cluster/discovery.ts'
import { unless } from '../../cluster/errors.ts'
import { replaceObject } from '../../cluster/objects.ts'
import { dropEmptyMaps } from '../../kube/object/metadata.ts'
import { mergePatch } from '../../kube/schema/merge.ts'
import { mapIn, removeAll, type Value, type ValueMap } from '../../yaml/value/values.ts'
import { noteSkippedHooks } from '../manifests/check.ts'
import { SERVER_METADATA } from '../manifests/normalise.ts'
import type { Deletion, DryRunResult, Plan, Step, Subject } from '../model/plan.ts'
import type { CheckedPlan, Desired } from '../model/request.ts'
import { claimPatch, doomedFields } from '../plan/ownership.ts'
import { needsNoWrite, predicted } from '../plan/predict.ts'
import { withoutLeftovers } from '../plan/takeover.ts'
import type { Run } from '../run/run.ts'
import { Deleter } from '../write/deleter.ts'
import { observeAndPlan } from './observe.ts'
import { preflight } from './preflight.ts'
import { Schemas } from './schemas.ts'

/** One object as it is and as it would be, without what the server keeps for itself. */
export interface Change extends Subject {
  plural: string
  before: ValueMap | undefined
  after: ValueMap | undefined
  /** Whether the object is deleted, and another made in its place. */
  isRecreated?: boolean
}

export class DryRun implements CheckedPlan {
  readonly desired: Desired
  readonly plan: Plan
  readonly dryRunResults: ReadonlyMap<Step, DryRunResult>
  /** Whether the server refused an object, so that `changes` is partly a guess. */
  readonly isDisputed: boolean
  readonly schemas: Schemas
  private readonly run: Run
  private knownChanges: Promise<Change[]> | undefined

  private constructor(
    run: Run,
    desired: Desired,
    plan: Plan,
    dryRunResults: ReadonlyMap<Step, DryRunResult>,
    discovery: Discovery,
  ) {
    this.schemas = new Schemas(run.client, discovery, desired.manifests)
    this.run = run
    this.desired = desired
    this.plan = plan
    this.dryRunResults = dryRunResults
    const planned = new Set([...plan.faults, ...plan.obstacles.flatMap(({ faults }) => faults)])
    this.isDisputed = run.reporter.faults.some((fault) => !planned.has(fault))
  }

  /** Records a fault for whatever stands in the way. Gives nothing if there cannot even be a plan. */
  static async make(run: Run, desired: Desired, discovery: Discovery): Promise<DryRun | undefined> {
    // A rollback under --atomic is all or nothing.
    if (desired.operation === 'rollback' && !run.settings.atomic) run.reporter.goOnAfterFailures()
    const plan = await observeAndPlan(run, desired, discovery)
    if (!plan) return undefined
    if (plan.operation === 'install' || plan.operation === 'upgrade')
      noteSkippedHooks(run.reporter, plan.idleHooks)
    for (const warning of plan.warnings) run.reporter.warn(warning)
    for (const note of plan.notes) run.reporter.noteOnce(note)
    for (const { subject, faults } of plan.obstacles) run.reporter.failObject(subject, faults)
    run.reporter.fail(plan.faults)
    if (!run.settings.preflight) {
      const unchanged = plan.steps
        .filter(needsNoWrite)
        .map((step) => [step, { outcome: 'unchanged' }] as const)
      return new DryRun(run, desired, plan, new Map(unchanged), discovery)
    }
    const [dryRunResults] = await Promise.all([
      preflight(run, plan, desired),
      new Deleter(run, desired).dryRun(plan.prune),
    ])
    return new DryRun(run, desired, plan, dryRunResults, discovery)
  }

  get runsHooks(): boolean {
    return this.run.settings.hooks
  }

  /** Whether some change is as kq has worked it out, and not as the server has. */
  get isPredicted(): boolean {
    const isGuessed = (step: Step): boolean => {
      const result = this.dryRunResults.get(step)
      return step.action !== 'keep' && (result === undefined || result.isPredicted === true)
    }
    return this.plan.steps.some(isGuessed)
  }

  get isIdle(): boolean {
    const isRight = (step: Step): boolean =>
      step.action === 'keep' ||
      this.run.reporter.isStuck(step) ||
      (!step.hook && this.dryRunResults.get(step)?.outcome === 'unchanged')
    return this.plan.prune.batches.length === 0 && this.plan.steps.every(isRight)
  }

  /** For every object that is written, deleted or found to be right. */
  changes(): Promise<Change[]> {
    const { steps, prune } = this.plan
    const deletions = prune.batches.flat().map((deletion) => changeOf(deletion, 'absent'))
    const writes = (): Promise<Change>[] =>
      steps.map(async (step) => ({
        ...changeOf(step, await this.resultOf(step)),
        isRecreated: this.dryRunResults.get(step)?.outcome === 'recreated',
      }))
    return (this.knownChanges ??= Promise.all(writes()).then((all) => [...all, ...deletions]))
  }

  /** Reports what would happen, as a dry run does. */
  report(): void {
    const { run, plan } = this
    for (const step of plan.steps) {
      const dryRunResult = this.dryRunResults.get(step)
      const exists = typeof step.live === 'object' && step.action !== 'replace'
      const unvalidated = dryRunResult ? dryRunResult.unvalidated : '--no-preflight'
      if (run.reporter.isStuck(step)) run.reporter.report(step, 'failed')
      else if (step.action === 'keep') run.reporter.report(step, 'unchanged', step.reason)
      else
        run.reporter.report(
          step,
          dryRunResult?.outcome ?? (exists ? 'configured' : 'created'),
          unvalidated && `not validated: ${unvalidated}`,
        )
    }
    const deleter = new Deleter(run, this.desired)
    for (const deletion of plan.prune.batches.flat()) deleter.reportDeleted(deletion)
    deleter.leave(plan.prune)
  }

  private async resultOf(step: Step): Promise<Value> {
    const { live, action, body } = step
    const { outcome, result } = this.dryRunResults.get(step) ?? {}
    if (typeof live === 'string') return result ?? body
    if (action === 'keep' || outcome === 'unchanged') return live
    if (action === 'claim') return mergePatch(live, claimPatch(body))
    if (action === 'replace' || outcome === 'recreated') return body
    if (!result) return predicted(live, body, await this.schemas.of(step))
    const doomed = doomedFields(result)
    const trimmed = withoutLeftovers(
      doomed.length > 0 ? mapIn(removeAll(result, doomed)) : result,
      live,
      body,
    )
    if (trimmed === result) return result
    // Defaults are among what an earlier tool owns. The server is asked to put them back.
    return (
      (await replaceObject(this.run.client, step, trimmed, { dryRun: true }).catch(unless()))?.body ?? trimmed
    )
  }
}

function changeOf(subject: Step | Deletion, after: Value): Change {
  const { apiVersion, kind, groupKind, namespace, name, endpoint, event, live } = subject
  const states = { before: bare(live), after: bare(after) }
  return {
    apiVersion,
    kind,
    groupKind,
    namespace,
    name,
    plural: endpoint.plural,
    ...(event && { event }),
    ...states,
  }
}

export function bare(object: Value): ValueMap | undefined {
  if (typeof object === 'string') return undefined
  const rest = mapIn(removeAll(object, [['status'], ...SERVER_METADATA.map((field) => ['metadata', field])]))
  dropEmptyMaps(mapIn(rest, 'metadata'))
  return rest
}
