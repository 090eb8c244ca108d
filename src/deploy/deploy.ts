// One run of apply, rollback or delete: the work of each state of its machine.
import type { Fault } from '../base/errors.ts'
import { discover } from '../cluster/discovery.ts'
import { noteAdoptions } from './dry-run/adoption.ts'
import { DryRun } from './dry-run/dry-run.ts'
import type { DeployOptions } from './dry-run/gate.ts'
import { APPLYING, DELETING, type Machine, runWorkflow, type Workflow } from './machine.ts'
import { check } from './manifests/check.ts'
import { mlpPreset, readMlpInventory, runJobs } from './mlp/index.ts'
import type { DeployResult } from './model/events.ts'
import type { Manifest } from './model/plan.ts'
import type { DeployRequest, Desired } from './model/request.ts'
import { settingsOf } from './model/settings.ts'
import { type DesiredRevision, unrestored } from './release/desired.ts'
import { keepValues } from './release/kept-values.ts'
import { Release } from './release/release.ts'
import { childOf, inChildRun } from './run/child.ts'
import { connect, type OfflineRun, type Run, startRun, userOf } from './run/run.ts'
import { WriteStages, WRITING_STAGES } from './write/stages.ts'

/** How long a run that has been stopped may take to record that. */
const CONCLUDING_TIMEOUT = 60_000

/** Rejects with a `UserError` for bad input, and with a `DeployError` if the cluster refuses or the run fails. */
export async function deploy(request: DeployRequest, options: DeployOptions): Promise<DeployResult> {
  // A stream from the history has been through these two checks, with the flags of its own run.
  const isStored = !('input' in request && request.input)
  const run = startRun(
    settingsOf(isStored ? { ...options, allowEmpty: true, otherNamespaces: true } : options),
  )
  return runWorkflow(run, new DeployWorkflow(run, request, options))
}

class DeployWorkflow implements Workflow {
  readonly machine: Machine
  readonly stages: Workflow['stages']
  private readonly offline: OfflineRun
  /** Set as planning starts. */
  private connected: Run | undefined
  private readonly request: DeployRequest
  private readonly options: DeployOptions
  private manifests: Manifest[] = []
  private release: Release | undefined
  private writes: WriteStages | undefined
  private compensation: WriteStages | undefined
  private undone: DesiredRevision | undefined

  constructor(offline: OfflineRun, request: DeployRequest, options: DeployOptions) {
    this.options = options
    this.offline = offline
    this.request = request
    this.machine = request.verb === 'delete' ? DELETING : APPLYING
    const { release, atomic } = offline.settings
    const writing = WRITING_STAGES.filter(
      (stage) => stage !== 'pruning' || release || request.verb === 'delete',
    )
    this.stages = {
      checking: () => Promise.resolve(this.check()),
      planning: () => this.plan(),
      ...Object.fromEntries(writing.map((stage) => [stage, async () => this.writes?.perform(stage)])),
      ...(options.preset?.jobs && {
        'pre-hooks': async () => this.writes && runJobs(this.writes.run, this.writes.checked),
      }),
      ...(release && {
        locking: () => this.lock(),
        recording: async () => this.writes && this.release?.recordIntent(this.writes.checked),
        concluding: () => this.conclude(),
      }),
      ...(atomic && { compensating: () => this.compensate() }),
    }
  }

  unfinished(): Fault[] {
    return this.writes?.unfinished ?? []
  }

  async onFailure(): Promise<void> {
    this.writes?.reportRest()
    await this.writes?.afterTimeout()
  }

  async close(): Promise<void> {
    await this.release?.lock.free()
    this.connected?.client.close()
  }

  private check(): void {
    const { offline: run, request } = this
    if ('input' in request && request.input)
      this.manifests = check(run, request.verb, request.input, run.settings.preset)
  }

  private async plan(): Promise<'stale' | void> {
    const { offline, request } = this
    const run = (this.connected ??= { ...offline, client: connect(offline) })
    const { release, recorder, gates = [], onDryRun, dryRun, preset } = this.options
    if (recorder) await userOf(run)
    // Going back should restart only what differs.
    if (release) this.release ??= new Release(run, request, release, mlpPreset({ smart: true }))
    await this.release?.read()
    const discovery = await discover(run.client)
    const inherited =
      preset && this.release && (await readMlpInventory(run, this.release.name, discovery, this.manifests))
    const desired =
      (await this.release?.desiredBy(this.manifests, inherited)) ?? (await this.desiredWithoutRelease(run))
    const checked = await DryRun.make(run, desired, discovery)
    if (!checked) return undefined
    await onDryRun?.(checked)
    if (!run.reporter.hasFailed && !this.writes) await noteAdoptions(run, checked)
    for (const gate of gates) if (!run.reporter.hasFailed && (await gate(run, checked))) return 'stale'
    if (run.reporter.hasFailed) return undefined
    if (dryRun) checked.report()
    // With nothing that can go back, a rollback is refused.
    if (dryRun || checked.isIdle) run.reporter.settle()
    if (!dryRun) this.writes = new WriteStages(run, checked)
    return undefined
  }

  private async desiredWithoutRelease(run: Run): Promise<Desired> {
    const { request } = this
    const { manifests } =
      request.verb === 'apply'
        ? await keepValues(run, request.input, this.manifests)
        : { manifests: this.manifests }
    const { preset } = run.settings
    const operation =
      request.verb === 'delete' || request.verb === 'test' ? request.verb : preset?.jobs && 'jobs'
    return { operation, manifests, release: undefined, inventory: [], preset, started: run.clock.started }
  }

  private async lock(): Promise<'stale' | void> {
    const { writes, release, offline: run } = this
    await writes?.createReleaseNamespace()
    return writes && !run.reporter.hasFailed ? release?.secure(writes.checked) : undefined
  }

  /** On a clock of its own, and deaf to the signal that may have stopped the run. */
  private async compensate(): Promise<void> {
    const { release, writes } = this
    if (!writes || !release?.hasRevision || !release.lock.isHeld) return
    const { run } = writes
    const child = childOf(run, {
      restart: false,
      atomic: false,
      adopt: false,
      secretChanges: undefined,
      emptySource: undefined,
      prune: true,
      maxPrune: undefined,
      allowEmpty: true,
      otherNamespaces: true,
    })
    const goBack = async (): Promise<void> => {
      const desired = await release.desiredAfterFailure(child, writes.checked, writes.progress)
      const { restores } = desired
      run.reporter.note(
        restores
          ? `going back to revision ${restores}`
          : `removing what this run made${desired.found?.length ? ', and restoring what it found' : ''}`,
      )
      const checked = await DryRun.make(child, desired, await discover(child.client))
      if (!checked || child.reporter.hasFailed) return
      await release.recordCompensation(child, writes.progress, checked)
      this.compensation = new WriteStages(child, checked)
      for (const stage of WRITING_STAGES)
        if (!child.reporter.hasFailed) await this.compensation.perform(stage)
      child.reporter.fail(unrestored(writes.progress, checked))
      if (!child.reporter.hasFailed) this.undone = desired
    }
    const faults = await inChildRun(child, goBack, () => this.compensation?.unfinished ?? [])
    run.reporter.fail(faults.map((fault) => ({ ...fault, what: `while going back: ${fault.what}` })))
  }

  private async conclude(): Promise<void> {
    const { release, writes, compensation, undone } = this
    if (!writes || !release?.lock.isHeld) return
    const { run } = writes
    const ending = { progress: writes.progress, compensation: compensation?.progress, undone }
    const child = childOf(run, { timeout: CONCLUDING_TIMEOUT })
    const faults = await inChildRun(child, () => release.recordResult(child, ending))
    run.reporter.fail(
      faults.map((fault) => ({ ...fault, what: `the result is not recorded: ${fault.what}` })),
    )
    await release.lock.free()
    if (!run.reporter.hasFailed) await writes.deleteReleaseNamespace()
  }
}
