// Runs the user's command as if kq were not in between: same terminal, same signals, same exit code.
import spawn from 'cross-spawn'
import { constants } from 'node:os'
import { codeOf, systemReason, UserError } from '../../base/errors.ts'
import { isTerminal } from './descriptors.ts'
import type { Session } from './session.ts'

export function runChild(
  [program = '', ...args]: string[],
  env: Record<string, string>,
  session: Session,
): Promise<number> {
  const child = spawn(program, args, { stdio: 'inherit', env: { ...process.env, ...env } })
  session.onSignal = (signal) => {
    // A terminal sends Ctrl-C and Ctrl-\ to the child as well, and twice would cut its clean-up short.
    if (!['SIGINT', 'SIGQUIT'].includes(signal) || !isTerminal(2)) child.kill(signal)
  }
  return new Promise((resolve, reject) => {
    child.on('exit', (code, signal) => resolve(code ?? 128 + (signal ? constants.signals[signal] : 0)))
    child.on('error', (error) => {
      const what = `cannot run ${program}: ${codeOf(error) === 'ENOENT' ? 'it is not installed' : systemReason(error)}`
      reject(new UserError({ what, hint: "For a pipeline, start a shell: -- sh -c '…'" }))
    })
  })
}
