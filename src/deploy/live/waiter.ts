// Waits for objects to become ready, and gives up early on those that will not.
import { deferred } from '../../base/async.ts'
import { remember } from '../../base/collections.ts'
import { collectionPath } from '../../cluster/objects.ts'
import { POD_OWNERS, showPodProblem, type PodProblem } from '../../kube/live/pod-problems.ts'
import { readinessOf, type Readiness } from '../../kube/live/readiness.ts'
import { refOf } from '../../kube/object/identity.ts'
import type { ValueMap } from '../../yaml/value/values.ts'
import { runsToEnd } from '../model/hooks.ts'
import type { Step } from '../model/plan.ts'
import type { Run } from '../run/run.ts'
import { Informer } from './informer.ts'
import { PodWatch } from './pod-watch.ts'

const PULL_PATIENCE = 20_000
const MOST_RESTARTS = 5
const TICK = 250

interface Wait {
  object: ValueMap
  deleted: boolean
  /** Since when each container has failed to pull its image. */
  pulling: Map<string, number>
  end: (succeeded: boolean) => void
}

export class Waiter {
  /** Why each object that is not ready yet is not. */
  readonly reasons = new Map<Step, string>()
  private readonly run: Run
  private readonly pods: PodWatch
  private readonly informers = new Map<string, Informer>()
  private readonly waits = new Map<Step, Wait>()

  constructor(run: Run) {
    this.run = run
    this.pods = new PodWatch(run)
    const ticker = setInterval(() => this.tick(), TICK).unref()
    run.signal.addEventListener('abort', () => clearInterval(ticker))
  }

  /** Tells whether the object came through. A failure is recorded in the run. */
  async ready(step: Step, object: ValueMap): Promise<boolean> {
    const { promise, resolve } = deferred<boolean>()
    const wait = { object, deleted: false, pulling: new Map<string, number>(), end: resolve }
    this.waits.set(step, wait)
    this.judge(step, wait)
    if (!this.waits.has(step)) return this.run.until(promise)

    const informer = remember(this.informers, collectionPath(step), () => {
      const fresh = new Informer(this.run.client, step, object)
      fresh.ended.catch((error: unknown) => this.run.stop(error))
      return fresh
    })
    await informer.listen(object, (now, deleted) =>
      this.judge(step, Object.assign(wait, { object: now, deleted })),
    )
    return this.run.until(promise).finally(() => informer.forget(object))
  }

  /** Says why an object has not been written yet. */
  delayed(step: Step, reason: string | undefined): void {
    if (reason === undefined) this.reasons.delete(step)
    else this.show(step, 'in-progress', reason)
  }

  private tick(): void {
    for (const [step, wait] of this.waits) {
      if (!POD_OWNERS.has(step.groupKind)) continue
      void this.pods.include(step.groupKind, step.namespace ?? '')
      this.judge(step, wait)
    }
  }

  private judge(step: Step, wait: Wait): void {
    if (!this.waits.has(step) || this.run.signal.aborted) return
    const own = readinessOfWait(step, wait)
    const problems =
      own.state === 'in-progress' && POD_OWNERS.has(step.groupKind)
        ? this.pods.problems(step.groupKind, wait.object)
        : []
    const fatal = fatalProblem(problems, wait)
    if (own.state === 'in-progress' && !fatal) {
      return this.show(
        step,
        'in-progress',
        problems[0] ? `${own.reason}; ${showPodProblem(problems[0])}` : own.reason,
      )
    }
    this.waits.delete(step)
    if (own.state === 'failed' || fatal) {
      this.fail(step, wait, fatal, own.reason).catch((error: unknown) => this.run.stop(error))
      return
    }
    if (own.state === 'pending') this.show(step, 'in-progress', own.reason)
    else if (this.reasons.has(step)) this.show(step, 'ready', own.reason)
    this.reasons.delete(step)
    wait.end(true)
  }

  private async fail(step: Step, wait: Wait, fatal: PodProblem | undefined, reason: string): Promise<void> {
    const { groupKind, namespace = '' } = step
    if (POD_OWNERS.has(groupKind)) await this.pods.include(groupKind, namespace)
    const problem = fatal ?? this.pods.problems(groupKind, wait.object).at(-1)
    const lines = problem ? await this.pods.logTail(namespace, problem) : []
    const what = this.run.mask(
      [fatal ? '' : reason, problem && showPodProblem(problem)].filter(Boolean).join('; '),
    )
    this.show(step, 'failed', what)
    this.reasons.delete(step)
    if (problem?.container && lines.length > 0) {
      this.run.emit({
        type: 'log',
        object: refOf(step),
        pod: problem.pod,
        container: problem.container,
        lines,
      })
    }
    const subject = problem ? `pod ${problem.pod}` : `${groupKind.toLowerCase()} ${step.name}`
    const hint = `See: kubectl describe ${subject}${namespace && ` -n ${namespace}`}`
    this.run.fail([{ ...step.resource.at(), what, hint }])
    wait.end(false)
  }

  private show(step: Step, status: 'in-progress' | 'ready' | 'failed', text: string): void {
    const reason = this.run.mask(text)
    if (status === 'in-progress' && this.reasons.get(step) === reason) return
    this.reasons.set(step, reason)
    this.run.emit({ type: 'status', object: refOf(step), status, reason })
  }
}

function readinessOfWait({ groupKind, hook }: Step, { object, deleted }: Wait): Readiness {
  // A Job may be cleared away the moment that it ends, so its last state counts.
  const own = readinessOf(groupKind, deleted ? { ...object, metadata: {} } : object)
  const mustEnd = hook && runsToEnd(groupKind)
  const stillRuns = mustEnd && own.state !== 'failed' && own.reason !== 'complete'
  // Whether a failure is final is for the pod's problems to say.
  const state = stillRuns || own.state === 'failing' ? 'in-progress' : own.state
  if (deleted && state === 'in-progress')
    return { state: 'failed', reason: 'it was deleted before it became ready' }
  return { state, reason: own.reason || (stillRuns ? 'running' : '') }
}

/** The problem that is worth no more waiting, if there is one. It keeps `pulling` up to date. */
export function fatalProblem(problems: PodProblem[], wait: Pick<Wait, 'pulling'>): PodProblem | undefined {
  const keyOf = ({ pod, container }: PodProblem): string => `${pod}/${container}`
  const now = Date.now()
  const pulls = problems.filter(({ type }) => type === 'image')
  wait.pulling = new Map(pulls.map((problem) => [keyOf(problem), wait.pulling.get(keyOf(problem)) ?? now]))
  return problems.find(
    (problem) =>
      problem.restarts >= MOST_RESTARTS || now - (wait.pulling.get(keyOf(problem)) ?? now) >= PULL_PATIENCE,
  )
}
