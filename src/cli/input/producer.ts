// Runs another program for its output. A pipe cannot tell that its writer failed; an exit code can.
import { spawn } from 'node:child_process'
import which from 'which'
import { codeOf, type Fault, systemReason, UserError } from '../../base/errors.ts'
import { allChunks } from './chunks.ts'

type CommandLine = [program: string, ...args: string[]]

/** A program that ran and failed, with what it said. */
export class ProgramFailed extends UserError {
  readonly said: string

  constructor(fault: Fault, said: string) {
    super(fault)
    this.said = said
  }
}

/** The output of the first of these programs that is installed, if it exits 0. Its stderr passes through, unless `quietly`. */
export async function produce(
  where: string,
  choices: CommandLine[],
  { quietly = false, env = process.env, shell = false } = {},
): Promise<Buffer[]> {
  for (const [program, ...args] of choices) {
    const child = quietly
      ? spawn(program, args, { env, stdio: ['ignore', 'pipe', 'pipe'] })
      : spawn(program, args, { env, shell, stdio: ['inherit', 'pipe', 'inherit'] })
    let said = ''
    child.stderr?.on('data', (chunk: Buffer) => (said += chunk.toString()))
    const stop = (): void => void child.kill()
    process.once('exit', stop)
    const ended = new Promise<Error | number | string>((resolve) => {
      child.on('error', resolve).on('close', (code, signal) => resolve(code ?? signal ?? 1))
    })
    const chunks = await allChunks<Buffer>(child.stdout, where)
    const outcome = await ended
    process.off('exit', stop)
    if (outcome === 0) return chunks
    if (codeOf(outcome) === 'ENOENT') continue
    if (outcome instanceof Error) {
      throw new UserError({
        where,
        what: `cannot run ${program}: ${systemReason(outcome)}`,
        hint: 'Check the program.',
      })
    }
    const how = typeof outcome === 'number' ? `exited with ${outcome}` : `was killed by ${outcome}`
    throw new ProgramFailed(
      { where, what: `the command ${how}, so none of its output was used`, hint: 'Mend it first.' },
      said.trim(),
    )
  }
  const names = choices.map(([program]) => program).join(' or ')
  throw new UserError({
    where,
    what: `it needs ${names}, which is not installed`,
    hint: 'Install it, or add it to PATH.',
  })
}

export async function runShell(command: string): Promise<Buffer[]> {
  const shells: CommandLine[] = [
    ['bash', '-o', 'pipefail', '-c', command],
    ['sh', '-o', 'pipefail', '-c', command],
  ]
  if (process.platform !== 'win32') return produce('--from', shells)
  // Windows has a bash.exe that leads into another system, so only Git's sh counts there.
  if (await which('sh').catch(() => false)) return produce('--from', shells.slice(1))
  if (!/(?<!\|)\|(?!\|)/.test(command.replace(/"[^"]*"/g, '')))
    return produce('--from', [[command]], { shell: true })
  throw new UserError({
    where: '--from',
    what: 'cmd.exe cannot tell when an early stage of a pipe fails',
    hint: 'Give one command, or put the sh of Git for Windows on PATH.',
  })
}

export function runKustomize(dir: string, flags: string[] = [], options = {}): Promise<Buffer[]> {
  return produce(
    dir,
    [
      ['kustomize', 'build', ...flags, '--', dir],
      ['kubectl', 'kustomize', ...flags, '--', dir],
    ],
    options,
  )
}
