// `kq diff --live`: a dry run of apply whose plan is shown as a diff.
import { collect } from '../../base/collections.ts'
import { UserError, type Fault } from '../../base/errors.ts'
import { deploy } from '../../deploy/deploy.ts'
import { diffOf, hooksNote } from '../../deploy/dry-run/diff.ts'
import type { DryRun } from '../../deploy/dry-run/dry-run.ts'
import type { Gate } from '../../deploy/dry-run/gate.ts'
import { DeployError, type DeployEvent } from '../../deploy/model/events.ts'
import { settingsOf } from '../../deploy/model/settings.ts'
import { kubectlName } from '../../kube/object/identity.ts'
import type { Diff, DiffOptions } from '../../reports/diff/diff.ts'
import type { Destination } from '../../team/clusters/destinations.ts'
import { labelled, within } from '../../team/clusters/labels.ts'
import { emptyPipeAmong, readSources, type Source } from '../input/sources.ts'
import type { Session } from '../terminal/session.ts'
import { runOptionsOf, type DeployArgs } from './flags.ts'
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
  const options = runOptionsOf(args)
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

async function liveDiff(
  { context, options, input = [] }: Destination,
  gates: Gate[],
  session: Session,
  diffOptions: DiffOptions,
): Promise<LiveDiff> {
  const note = (text: string): void => session.note(labelled(context, text))
  const placed = (fault: Fault): Fault => within(context, fault)
  let diff: Diff | undefined
  const onDryRun = async (dryRun: DryRun): Promise<void> => {
    if (dryRun.isDisputed) return
    diff = await diffOf(dryRun, diffOptions)
    const hooks = hooksNote(dryRun)
    if (hooks) note(hooks)
    for (const { candidate, reason } of dryRun.plan.prune.spared)
      note(`${kubectlName(candidate)} would be spared: ${reason}`)
  }
  const onEvent = (event: DeployEvent): void => {
    if (event.type === 'target') note(showTarget(event))
    if (event.type === 'note') note(event.text)
    if (event.type === 'warning') session.warn(placed(event))
  }
  const refusals = await deploy({ verb: 'apply', input }, { ...options, gates, onDryRun, onEvent }).then(
    () => [],
    (error: unknown) => {
      if (error instanceof DeployError) return error.result.faults.map(placed)
      throw error instanceof UserError ? new UserError(error.faults.map(placed)) : error
    },
  )
  if (diff) return { context, diff, refusals }
  throw new UserError(refusals)
}
