// `kq diff --live`: a dry run of apply whose plan is shown as a diff.
import { collect } from '../../base/collections.ts'
import { type Fault, refuse, UserError } from '../../base/errors.ts'
import { deploy } from '../../deploy/deploy.ts'
import { diffOf, hooksNote } from '../../deploy/dry-run/diff.ts'
import { driftOf } from '../../deploy/dry-run/drift.ts'
import type { DryRun } from '../../deploy/dry-run/dry-run.ts'
import type { Gate } from '../../deploy/dry-run/gate.ts'
import { DeployError, type DeployEvent } from '../../deploy/model/events.ts'
import { settingsOf } from '../../deploy/model/settings.ts'
import { keyOf, kubectlName } from '../../kube/object/identity.ts'
import type { Diff, DiffOptions } from '../../reports/diff/diff.ts'
import type { Destination } from '../../team/clusters/destinations.ts'
import { labelled, within } from '../../team/clusters/labels.ts'
import { emptyPipeAmong, readSources, type Source } from '../input/sources.ts'
import type { Session } from '../terminal/session.ts'
import { type DeployArgs, runOptionsOf } from './flags.ts'
import { dispatcherOf, gatesOf } from './gates.ts'
import { showTarget } from './names.ts'

export interface LiveDiff {
  context: string | undefined
  diff: Diff
  /** Why apply would refuse to make these changes. */
  refusals: Fault[]
}

export async function liveDiffs(
  given: DeployArgs,
  session: Session,
  sourcesOf: () => Source[],
  diffOptions: DiffOptions,
): Promise<LiveDiff[]> {
  const args = { ...given, 'dry-run': true, confirm: false }
  const options = { ...runOptionsOf(args), predicts: true }
  // Bad options are refused before there is any wait for input.
  settingsOf(options)
  const gates = await gatesOf(args, session)
  const dispatch = await dispatcherOf(args, options, session)
  const sources = sourcesOf()
  const input = await collect(readSources(sources))
  const emptySource = args['allow-empty'] ? undefined : emptyPipeAmong(sources, input)
  const destinations = (await dispatch(input)).map((one) => ({
    ...one,
    options: { ...one.options, emptySource },
  }))
  return Promise.all(destinations.map((destination) => liveDiff(destination, gates, session, diffOptions)))
}

/** Only reads. What the planner has to say of writing the revision again is of no interest. */
export async function driftDiffs(
  args: DeployArgs,
  session: Session,
  revision: number | 'deployed',
  diffOptions: DiffOptions,
): Promise<LiveDiff[]> {
  const options = {
    ...runOptionsOf(args),
    dryRun: true,
    preflight: false,
    hooks: false,
    prune: revision !== 'deployed',
    maxPrune: Infinity,
  }
  const destinations = await (await dispatcherOf(args, options, session))(undefined)
  const ask = async ({ context, options: own }: Destination): Promise<LiveDiff> => {
    let diff: Diff | undefined
    const onDryRun = async (dryRun: DryRun): Promise<void> => {
      // An object that could not be read, or whose kind has gone, has no step.
      const planned = new Set(dryRun.plan.steps.map(keyOf))
      refuse(
        dryRun.plan.obstacles.flatMap(({ subject, faults }) => (planned.has(keyOf(subject)) ? [] : faults)),
      )
      diff = await driftOf(dryRun, diffOptions)
    }
    const onEvent = (event: DeployEvent): void =>
      event.type === 'target' ? session.note(labelled(context, showTarget(event))) : undefined
    const faults = await faultsOf(
      deploy({ verb: 'rollback', revision }, { ...own, onDryRun, onEvent }),
      context,
    )
    if (diff) return { context, diff, refusals: [] }
    throw new UserError(faults)
  }
  return Promise.all(destinations.map(ask))
}

function faultsOf(run: Promise<unknown>, context: string | undefined): Promise<Fault[]> {
  const placed = (fault: Fault): Fault => within(context, fault)
  return run.then(
    () => [],
    (error: unknown) => {
      if (error instanceof DeployError) return error.result.faults.map(placed)
      throw error instanceof UserError ? new UserError(error.faults.map(placed)) : error
    },
  )
}

async function liveDiff(
  { context, options, input = [] }: Destination,
  gates: Gate[],
  session: Session,
  diffOptions: DiffOptions,
): Promise<LiveDiff> {
  const note = (text: string): void => session.note(labelled(context, text))
  let diff: Diff | undefined
  const onDryRun = async (dryRun: DryRun): Promise<void> => {
    if (dryRun.isDisputed) return
    diff = await diffOf(dryRun, diffOptions)
    if (dryRun.isPredicted)
      note(
        `this is a prediction: the server has not tried it${options.preflight === false ? '' : ', since this account may not write'}`,
      )
    const hooks = hooksNote(dryRun)
    if (hooks) note(hooks)
    for (const { candidate, reason } of dryRun.plan.prune.spared)
      note(`${kubectlName(candidate)} would be spared: ${reason}`)
  }
  const onEvent = (event: DeployEvent): void => {
    if (event.type === 'target') note(showTarget(event))
    if (event.type === 'note') note(event.text)
    if (event.type === 'warning') session.warn(within(context, event))
  }
  const refusals = await faultsOf(
    deploy({ verb: 'apply', input }, { ...options, gates, onDryRun, onEvent }),
    context,
  )
  if (diff) return { context, diff, refusals }
  throw new UserError(refusals)
}
