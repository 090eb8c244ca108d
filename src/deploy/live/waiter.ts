// Waits for the objects of a deploy to become ready, and gives up early on those that will not.
import { deferred } from '../../base/async.ts'
import { showPodProblem } from '../../kube/live/pod-problems.ts'
import { refOf } from '../../kube/object/identity.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import { mapIn, removeIn, type ValueMap } from '../../yaml/value/values.ts'
import { runsToEnd } from '../model/hooks.ts'
import type { Step } from '../model/plan.ts'
import type { Clock } from '../run/clock.ts'
import type { Reporter } from '../run/reporter.ts'
import type { Logs } from './logs.ts'
import { type Assessment, type Monitor, REASSESS_EVERY, showAssessment } from './monitor.ts'

const DELETED_AT = ['metadata', 'deletionTimestamp']

interface Wait {
  object: ValueMap
  deleted: boolean
  end: (succeeded: boolean) => void
}

export class Waiter {
  /** Why each object that is not ready yet is not. */
  readonly reasons = new Map<Step, string>()
  private readonly monitor: Monitor
  private readonly reporter: Reporter
  private readonly clock: Clock
  private readonly logs: Logs | undefined
  private readonly waits = new Map<Step, Wait>()

  constructor(monitor: Monitor, reporter: Reporter, clock: Clock, logs: Logs | undefined) {
    this.logs = logs
    this.monitor = monitor
    this.reporter = reporter
    this.clock = clock
    const ticker = setInterval(() => this.tick(), REASSESS_EVERY).unref()
    clock.signal.addEventListener('abort', () => clearInterval(ticker))
  }

  /** Tells whether the object became ready. A failure is reported. */
  async ready(step: Step, object: ValueMap): Promise<boolean> {
    const { promise, resolve } = deferred<boolean>()
    const wait = { object, deleted: false, end: resolve }
    this.waits.set(step, wait)
    this.judge(step, wait)
    if (!this.waits.has(step)) return this.clock.until(promise)

    const unfollow = await this.monitor.follow(step, object, (now, deleted) => {
      const isSuccessor = metadataOf(now, 'uid') !== metadataOf(object, 'uid')
      this.judge(step, Object.assign(wait, isSuccessor ? { deleted: true } : { object: now, deleted }))
    })
    return this.clock.until(promise).finally(unfollow)
  }

  /** Says why an object has not been written yet. */
  delayed(step: Step, reason: string | undefined): void {
    if (reason === undefined) this.reasons.delete(step)
    else this.show(step, 'in-progress', reason)
  }

  private tick(): void {
    for (const [step, wait] of this.waits) {
      void this.monitor.pods.include(step.groupKind, step.namespace ?? '')
      if (runsToEnd(step.groupKind))
        this.logs?.follow(step, this.monitor.pods.podsOf(step.groupKind, wait.object))
      this.judge(step, wait)
    }
  }

  /** Tells whether any output of the object has been shown. */
  private async finishLogs(step: Step, { object }: Wait): Promise<boolean> {
    const { logs, monitor } = this
    if (!logs || !runsToEnd(step.groupKind) || (!step.hook && step.live !== 'absent')) return false
    await monitor.pods.include(step.groupKind, step.namespace ?? '')
    logs.follow(step, monitor.pods.podsOf(step.groupKind, object))
    return logs.finish(step)
  }

  private judge(step: Step, wait: Wait): void {
    if (!this.waits.has(step) || this.clock.signal.aborted) return
    const assessment = this.assess(step, wait)
    const { state, reason, fatal } = assessment
    if (state === 'in-progress' && !fatal) return this.show(step, state, showAssessment(assessment))
    this.waits.delete(step)
    if (state === 'failed' || state === 'in-progress') {
      this.fail(step, wait, assessment).catch((error: unknown) => this.clock.stop(error))
      return
    }
    if (state === 'pending') this.show(step, 'in-progress', reason)
    else if (this.reasons.has(step)) this.show(step, 'ready', reason)
    this.reasons.delete(step)
    void this.finishLogs(step, wait).then(() => wait.end(true))
  }

  private assess(step: Step, { object, deleted }: Wait): Assessment {
    // A Job may be cleared away the moment that it ends, so its last state counts.
    const own = this.monitor.assess(step, deleted ? mapIn(removeIn(object, DELETED_AT)) : object)
    if (own.state === 'failed') return { ...own, fatal: undefined }
    const stillRuns = step.hook && runsToEnd(step.groupKind) && !own.hasEnded
    // Whether a failure is final is for the pod's problems to say.
    const state = stillRuns || own.state === 'failing' ? 'in-progress' : own.state
    if (deleted && state === 'in-progress')
      return { ...own, state: 'failed', reason: 'it was deleted before it became ready', fatal: undefined }
    return { ...own, state, reason: own.reason || (stillRuns ? 'running' : '') }
  }

  private async fail(step: Step, wait: Wait, { reason, fatal }: Assessment): Promise<void> {
    const { reporter, monitor } = this
    const { groupKind, namespace = '' } = step
    await monitor.pods.include(groupKind, namespace)
    const problem = fatal ?? monitor.pods.problems(groupKind, wait.object).at(-1)
    const log =
      !(await this.finishLogs(step, wait)) && problem && (await monitor.pods.logTail(namespace, problem))
    const what = reporter.mask(
      [fatal ? '' : reason, problem && showPodProblem(problem)].filter(Boolean).join('; '),
    )
    this.show(step, 'failed', what)
    this.reasons.delete(step)
    if (problem?.container && log) {
      const { pod, container } = problem
      reporter.emit({
        type: 'log',
        object: refOf(step),
        pod,
        container,
        lines: reporter.mask(log).split(/\r?\n/),
      })
    }
    const subject = problem ? `pod ${problem.pod}` : `${groupKind.toLowerCase()} ${step.name}`
    const hint = `See: kubectl describe ${subject}${namespace && ` -n ${namespace}`}`
    reporter.failObject(step, [{ ...step.resource.at(), what, hint }])
    wait.end(false)
  }

  private show(step: Step, status: 'in-progress' | 'ready' | 'failed', text: string): void {
    const reason = this.reporter.mask(text)
    if (status === 'in-progress' && this.reasons.get(step) === reason) return
    this.reasons.set(step, reason)
    this.reporter.emit({ type: 'status', object: refOf(step), status, reason })
  }
}
