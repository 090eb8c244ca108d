// One run of apply, rollback or delete: the work of each state of its machine.
import { UserError, type Fault } from '../base/errors.ts'
import { discover } from '../cluster/discovery.ts'
import { checkNamespace } from '../kube/syntax/names.ts'
import { noteAdoptions } from './dry-run/adoption.ts'
import { Proposal } from './dry-run/dry-run.ts'
import type { DeployOptions } from './dry-run/gate.ts'
import { APPLYING, DELETING, walk, type Machine, type Saga } from './machine.ts'
import { check } from './manifests/check.ts'
import { mlpPreset, readMlpInventory, runJobs } from './mlp/index.ts'
import type { DeployResult } from './model/events.ts'
import type { Manifest } from './model/plan.ts'
import { checkReleaseName } from './model/record.ts'
import type { Course, Task } from './model/task.ts'
import type { ReleaseCourse } from './release/desired.ts'
import { Release } from './release/release.ts'
import { aside } from './run/child.ts'
import { Run } from './run/run.ts'
import { Rollout, WRITING_STAGES } from './write/stages.ts'

/** How long a run that has been stopped may take to record that. */
const CONCLUDING_TIMEOUT = 60_000

const NEED_A_RELEASE = {
  atomic: '--atomic',
  maxPrune: '--max-prune',
  historyMax: '--history-max',
  message: '--message',
  ttl: '--ttl',
  purge: '--purge',
} as const

/** Rejects with a `UserError` for bad input, and with a `DeployError` if the cluster refuses or the run fails. */
export async function deploy(task: Task, options: DeployOptions): Promise<DeployResult> {
  checkOptions(options)
  // A stream from the history has been through these two checks, with the flags of its own run.
  const isStored = !('input' in task && task.input)
  const run = new Run(isStored ? { ...options, allowEmpty: true, otherNamespaces: true } : options)
  return walk(run, new Deployment(run, task, options))
}

export function checkOptions(options: DeployOptions): void {
  if (options.namespace !== undefined) checkNamespace(options.namespace)
  if (options.release !== undefined) return checkReleaseName(options.release)
  for (const [option, flag] of Object.entries(NEED_A_RELEASE)) {
    if ((options[option as keyof typeof NEED_A_RELEASE] ?? false) !== false)
      throw new UserError({ where: flag, what: 'it needs a release', hint: 'Add --release NAME.' })
  }
}

class Deployment implements Saga {
  readonly machine: Machine
  readonly stages: Saga['stages']
  private readonly run: Run
  private readonly task: Task
  private readonly options: DeployOptions
  private manifests: Manifest[] = []
  private release: Release | undefined
  private rollout: Rollout | undefined
  private compensation: Rollout | undefined
  private undone: ReleaseCourse | undefined

  constructor(run: Run, task: Task, options: DeployOptions) {
    this.options = options
    this.run = run
    this.task = task
    this.machine = task.verb === 'delete' ? DELETING : APPLYING
    const { release, atomic } = run.options
    const writing = WRITING_STAGES.filter((stage) => stage !== 'pruning' || release || task.verb === 'delete')
    this.stages = {
      checking: () => Promise.resolve(this.check()),
      planning: () => this.plan(),
      ...Object.fromEntries(writing.map((stage) => [stage, async () => this.rollout?.perform(stage)])),
      ...(options.preset?.jobs && {
        'pre-hooks': async () => this.rollout && runJobs(run, this.rollout.proposal),
      }),
      ...(release && {
        locking: () => this.lock(),
        recording: async () => this.rollout && this.release?.recordIntent(this.rollout.proposal),
        concluding: () => this.conclude(),
      }),
      ...(atomic && { compensating: () => this.compensate() }),
    }
  }

  unfinished(): Fault[] {
    return this.rollout?.unfinished ?? []
  }

  onFailure(): void {
    this.rollout?.reportRest()
  }

  async close(): Promise<void> {
    await this.release?.lock.free()
    this.run.close()
  }

  private check(): void {
    const { run, task } = this
    if ('input' in task && task.input) this.manifests = check(run, task.verb, task.input, run.options.preset)
  }

  private async plan(): Promise<'stale' | void> {
    const { run, task } = this
    const { release, recorder, gates = [], onProposal, dryRun, preset } = this.options
    if (recorder) await run.user()
    // Going back should restart only what differs.
    if (release) this.release ??= new Release(run, task, release, mlpPreset({ smart: true }))
    await this.release?.read()
    const discovery = await discover(run.client)
    const inherited =
      preset && this.release && (await readMlpInventory(run, this.release.name, discovery, this.manifests))
    const course = (await this.release?.chart(this.manifests, inherited)) ?? this.plainCourse()
    const proposal = await Proposal.make(run, course, discovery)
    if (!proposal) return undefined
    await onProposal?.(proposal)
    if (!run.hasFailed && !this.rollout) await noteAdoptions(run, proposal)
    for (const gate of gates) if (!run.hasFailed && (await gate(run, proposal))) return 'stale'
    if (run.hasFailed) return undefined
    if (dryRun) proposal.report()
    else this.rollout = new Rollout(run, proposal)
    return undefined
  }

  private plainCourse(): Course {
    const { manifests, run, task } = this
    const { preset } = run.options
    const operation = task.verb === 'delete' ? 'delete' : preset?.jobs && 'jobs'
    return { operation, manifests, release: undefined, inventory: [], preset, started: run.started }
  }

  private async lock(): Promise<'stale' | void> {
    const { rollout, release, run } = this
    await rollout?.makeHome()
    return rollout && !run.hasFailed ? release?.secure(rollout.proposal) : undefined
  }

  /** On a clock of its own, and deaf to the signal that may have stopped the run. */
  private async compensate(): Promise<void> {
    const { run, release, rollout } = this
    if (!rollout || !release?.hasRevision || !release.lock.isHeld) return
    const child = run.child({
      restart: false,
      prune: true,
      maxPrune: undefined,
      allowEmpty: true,
      otherNamespaces: true,
    })
    const goBack = async (): Promise<void> => {
      const course = await release.chartWayBack(child, rollout.proposal)
      const { restores } = course
      run.notices.note?.(
        restores ? `going back to revision ${restores.revision}` : 'removing what this run made',
      )
      const proposal = await Proposal.make(child, course, await discover(child.client))
      if (!proposal || child.hasFailed) return
      this.compensation = new Rollout(child, proposal)
      for (const stage of WRITING_STAGES) if (!child.hasFailed) await this.compensation.perform(stage)
      if (!child.hasFailed) this.undone = course
    }
    const faults = await aside(child, goBack, () => this.compensation?.unfinished ?? [])
    run.fail(faults.map((fault) => ({ ...fault, what: `while going back: ${fault.what}` })))
  }

  private async conclude(): Promise<void> {
    const { run, release, rollout, compensation, undone } = this
    if (!rollout || !release?.lock.isHeld) return
    const rollouts = [rollout, ...(compensation ? [compensation] : [])].map(({ progress }) => progress)
    const child = run.child({ timeout: CONCLUDING_TIMEOUT })
    const faults = await aside(child, () => release.recordResult(child, { rollouts, undone }))
    run.fail(faults.map((fault) => ({ ...fault, what: `the result is not recorded: ${fault.what}` })))
    await release.lock.free()
    if (!run.hasFailed) await rollout.removeHome()
  }
}
