// Shows what a run would change, and asks on the terminal, since stdin carries the stream.
import { once } from 'node:events'
import { closeSync, openSync } from 'node:fs'
import { ReadStream, WriteStream } from 'node:tty'
import { limiter } from '../../base/async.ts'
import { UserError } from '../../base/errors.ts'
import { diffOf, hooksNote } from '../../deploy/dry-run/diff.ts'
import type { DryRun } from '../../deploy/dry-run/dry-run.ts'
import type { Gate } from '../../deploy/dry-run/gate.ts'
import { BlockedError } from '../../deploy/model/events.ts'
import type { Run } from '../../deploy/run/run.ts'
import { keyOf } from '../../kube/object/identity.ts'
import { toJson } from '../../yaml/value/json.ts'
import { diffText } from '../format/diff.ts'
import { colorsFor, printable } from '../terminal/terminal.ts'

const [KEYBOARD, SCREEN] =
  process.platform === 'win32' ? ['\\\\.\\CONIN$', '\\\\.\\CONOUT$'] : ['/dev/tty', '/dev/tty']

export function confirmGate(): Gate {
  try {
    closeSync(openSync(KEYBOARD, 'r+'))
  } catch {
    const hint = 'To see the changes without being asked, use kq diff --live or --dry-run.'
    throw new UserError({ where: '--confirm', what: 'there is no terminal to ask on', hint })
  }
  const inTurn = limiter(1)
  const agreed = new WeakMap<Run, string>()
  return async (run, dryRun) => {
    if (dryRun.isIdle || run.settings.dryRun) return
    // A plan that is made again needs a new answer only if the cluster has changed under it.
    const basis = toJson((await dryRun.changes()).map((change) => [keyOf(change), change.before ?? null]))
    if (agreed.get(run) === basis) return
    const text = await describe(run, dryRun)
    if (!(await run.clock.pauseTimeout(inTurn(() => ask(text, run.clock.signal)))))
      throw new BlockedError({ what: 'it was not confirmed' })
    agreed.set(run, basis)
  }
}

async function describe(run: Run, dryRun: DryRun): Promise<string> {
  const diff = await diffOf(dryRun, { showSecrets: run.settings.showSecrets })
  const hooks = hooksNote(dryRun)
  const tally = `Create ${diff.added.length}, change ${diff.modified.length} and delete ${diff.deleted.length}`
  const question = `${tally} in context ${printable(run.client.connection.context)}? [y/N] `
  return [...diffText(diff, colorsFor(2, undefined)), hooks ? `${printable(hooks)}\n` : '', question].join('')
}

async function ask(text: string, signal: AbortSignal): Promise<boolean> {
  signal.throwIfAborted()
  // Unlike a plain write, this gives a Windows console its colours and letters.
  const screen = new WriteStream(openSync(SCREEN, 'r+'))
  await new Promise((resolve) => screen.write(text, resolve))
  screen.destroy()
  const terminal = new ReadStream(openSync(KEYBOARD, 'r+'))
  try {
    const [line] = await Promise.race([once(terminal, 'data', { signal }), once(terminal, 'end', { signal })])
    return /^y(es)?$/i.test(String(line).trim())
  } finally {
    terminal.destroy()
  }
}
