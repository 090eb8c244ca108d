// Runs a deploy and shows its events: a line for each object on stdout, and all else on stderr.
import { constants } from 'node:os'
import { showDuration } from '../base/duration.ts'
import {
  DeployError,
  type DeployEvent,
  type DeployResult,
  type Outcome,
  type State,
} from '../deploy/events.ts'
import type { ClusterOptions } from '../deploy/options.ts'
import { groupOf, joinGroupKind, kubectlName, type ObjectRef } from '../kube/identity.ts'
import { toJson } from '../yaml/json.ts'
import { Progress } from './progress.ts'
import type { Session } from './session.ts'
import { printable } from './terminal.ts'

const ACTIVITIES: Partial<Record<State, string>> = {
  foundations: 'applying namespaces and definitions',
  'pre-hooks': 'running hooks',
  waves: 'applying and waiting',
  'post-hooks': 'running hooks',
}

const TINTS = {
  created: 'green',
  configured: 'yellow',
  recreated: 'yellow',
  unchanged: 'dim',
  deleted: 'magenta',
  spared: 'cyan',
  skipped: 'dim',
  failed: 'red',
} as const satisfies Record<Outcome, string>

const nameOf = ({ apiVersion, kind, name }: ObjectRef): string =>
  kubectlName({ groupKind: joinGroupKind(groupOf(apiVersion), kind), name })

/** Gives the exit code. The first signal lets the run wind down, and a second ends it. */
export async function showDeploy(
  session: Session,
  start: (hooks: Pick<ClusterOptions, 'onEvent' | 'signal'>) => Promise<unknown>,
): Promise<number> {
  const interruption = new AbortController()
  const progress = new Progress(session)
  let code = 1
  const onEvent = (event: DeployEvent): void => {
    if (event.type === 'target') {
      session.onSignal = (signal) => {
        session.onSignal = undefined
        code = 128 + constants.signals[signal]
        interruption.abort()
      }
    }
    // Under --strict, the warnings of the checks stop the run before its first write.
    if (event.type === 'state' && event.state === 'foundations') session.checkWarnings()
    if (session.json) session.stdout.send(`${toJson(event)}\n`)
    show(event, session, progress)
  }
  try {
    await start({ onEvent, signal: interruption.signal })
    return 0
  } catch (error) {
    if (error instanceof DeployError) return code
    throw error
  } finally {
    progress.stop()
  }
}

function show(event: DeployEvent, session: Session, progress: Progress): void {
  if (event.type === 'state') return void (progress.activity = ACTIVITIES[event.state] ?? '')
  if (event.type === 'status' && event.status === 'in-progress') {
    return void progress.waiting.set(JSON.stringify(event.object), {
      name: nameOf(event.object),
      reason: event.reason,
    })
  }
  progress.clear()
  if ('object' in event) progress.waiting.delete(JSON.stringify(event.object))
  switch (event.type) {
    case 'target':
      return session.note(`context ${event.context}, server ${event.server}, namespace ${event.namespace}`)
    case 'object': {
      const remarks = [event.hook && `${event.hook} hook`, event.dryRun && 'dry run', event.reason].filter(
        Boolean,
      )
      const remark = remarks.length > 0 ? session.colors.dim(` (${printable(remarks.join(', '))})`) : ''
      const line = `${printable(nameOf(event.object))} ${session.colors[TINTS[event.outcome]](event.outcome)}${remark}\n`
      return session.json ? undefined : session.stdout.send(line)
    }
    case 'status':
      return event.status === 'ready'
        ? session.note(`${nameOf(event.object)} is ${event.reason || 'ready'}`)
        : undefined
    case 'log':
      session.note(`the log of pod ${event.pod}, container ${event.container}, ends:`)
      return void process.stderr.write(event.lines.map((line) => `  | ${printable(line)}\n`).join(''))
    case 'warning':
      return session.warn(event)
    case 'note':
      return session.note(event.text)
    case 'result':
      return showResult(event, session, progress)
  }
}

function showResult(
  { state, dryRun, counts, faults, seconds }: DeployResult,
  session: Session,
  progress: Progress,
): void {
  progress.stop()
  if (state === 'succeeded') {
    for (const { name, reason } of progress.waiting.values())
      session.note(`${name} is still in progress: ${reason}`)
  } else session.report(faults)
  const outcomes = Object.keys(TINTS).flatMap((outcome) =>
    outcome in counts ? `${counts[outcome as Outcome]} ${outcome}` : [],
  )
  const tally = `${outcomes.join(', ') || 'no objects'}, in ${showDuration(seconds * 1000)}`
  if (state === 'refused') session.note('refused: nothing was written')
  else
    session.note(
      state === 'failed'
        ? `failed: ${tally}`
        : dryRun
          ? `dry run, nothing was written: ${tally}`
          : `done: ${tally}`,
    )
}
