// Runs the user's helm.
import { type ChildProcess, spawn, spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { codeOf, systemReason, UserError } from '../../base/errors.ts'
import { toJson } from '../../yaml/value/json.ts'
import { allChunks } from '../input/chunks.ts'

export interface HelmRun {
  /** The exit code, or the signal. */
  code: number | string
  stdout: Buffer
  stderr: string
}

/** A values file by its path or URL, or its content, which must not reach the disk or cannot be read twice. */
export type Values = string | Buffer

export class Helm {
  /** A folder that only this user can enter. */
  private readonly dir = mkdtempSync(join(tmpdir(), 'kq-helm-'))
  private readonly children = new Set<ChildProcess>()
  private count = 0

  constructor() {
    process.once('exit', () => {
      for (const child of this.children) child.kill()
      rmSync(this.dir, { recursive: true, force: true })
    })
  }

  /** Its major and minor version. */
  async version(): Promise<[number, number]> {
    const { stdout } = await this.run(['version', '--template', '{{.Version}}'], [])
    const [, major = 0, minor = 0] = /(\d+)\.(\d+)/.exec(stdout.toString()) ?? []
    return [Number(major), Number(minor)]
  }

  /** It sees no cluster but `server`, whatever the environment says. */
  async run(args: readonly string[], values: readonly Values[], server?: string): Promise<HelmRun> {
    const kubeconfig = join(this.dir, `kubeconfig-${++this.count}`)
    const config = {
      'current-context': 'kq',
      contexts: [{ name: 'kq', context: { cluster: 'kq' } }],
      clusters: [{ name: 'kq', cluster: { server } }],
    }
    writeFileSync(kubeconfig, server ? toJson({ apiVersion: 'v1', kind: 'Config', ...config }) : '', {
      mode: 0o600,
    })
    const inherited = Object.entries(process.env).filter(
      ([name]) => !/^(HELM_KUBE|KUBERNETES_SERVICE_)/.test(name),
    )
    const env = {
      ...Object.fromEntries(inherited),
      KUBECONFIG: kubeconfig,
      KUBECACHEDIR: `${kubeconfig}-cache`,
    }
    const files = values.map((one) => `--values=${typeof one === 'string' ? one : this.pipeOf(one)}`)
    const child = this.track(spawn('helm', [...args, ...files], { env, stdio: ['ignore', 'pipe', 'pipe'] }))
    const ended = new Promise<Error | number | string>((resolve) =>
      child.on('error', resolve).on('close', (code, signal) => resolve(code ?? signal ?? 1)),
    )
    const [stdout, stderr] = await Promise.all([
      allChunks<Buffer>(child.stdout, 'helm'),
      allChunks<Buffer>(child.stderr, 'helm'),
    ])
    const code = await ended
    if (!(code instanceof Error))
      return { code, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr).toString() }
    const what =
      codeOf(code) === 'ENOENT'
        ? 'it needs helm, which is not installed'
        : `cannot run helm: ${systemReason(code)}`
    throw new UserError({ what, hint: 'Install Helm 3 or 4, or add it to PATH.' })
  }

  /** A named pipe. Opening one blocks until helm does too, which it may never do, so another process writes it. */
  private pipeOf(content: Buffer): string {
    const path = join(this.dir, `values-${++this.count}.yaml`)
    if (spawnSync('mkfifo', [path]).status !== 0)
      throw new UserError({
        what: 'it needs mkfifo, to hand helm values that are piped or decrypted',
        hint: 'Install it, or add it to PATH.',
      })
    this.track(spawn('sh', ['-c', 'exec cat >"$0"', path], { stdio: ['pipe', 'ignore', 'ignore'] }))
      .stdin.on('error', () => {})
      .end(content)
    return path
  }

  private track<T extends ChildProcess>(child: T): T {
    this.children.add(child)
    return child.on('exit', () => this.children.delete(child))
  }
}
