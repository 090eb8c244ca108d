// What the parts of one run share: the client, the events, the faults and the signal that stops them all.
import { setMaxListeners } from 'node:events'
import type { Fault, Notices } from '../base/errors.ts'
import { Client } from '../cluster/client.ts'
import { resolveConnection } from '../cluster/connection.ts'
import { Masker } from '../kube/secrets.ts'
import type { DeployResult, EventBody, Outcome } from './events.ts'
import { refOf } from './manifest.ts'
import type { ApplyOptions } from './options.ts'
import type { Step } from './plan.ts'

export class TimedOut extends Error {}

export const DEFAULT_TIMEOUT = 300_000

export class Run {
  readonly options: ApplyOptions
  /** Absent when Secret values are to be shown. */
  readonly masker: Masker | undefined
  /** Its reason is what stopped the run. */
  readonly signal: AbortSignal
  readonly notices: Notices = {
    warn: (warning) => this.warn(warning),
    note: (text) => this.emit({ type: 'note', text }),
  }
  private readonly stopping = new AbortController()
  private readonly started = Date.now()
  private readonly faults = new Map<string, Fault>()
  private readonly warnings = new Set<string>()
  private readonly outcomes = new Map<Step, Outcome>()
  private connected: Client | undefined
  private timer: NodeJS.Timeout | undefined

  constructor(options: ApplyOptions) {
    this.options = options
    this.masker = options.showSecrets ? undefined : new Masker()
    this.signal = AbortSignal.any([this.stopping.signal, ...(options.signal ? [options.signal] : [])])
    setMaxListeners(0, this.signal)
  }

  /** Its first use names the cluster and starts the clock. */
  get client(): Client {
    if (this.connected) return this.connected
    const { connection = {}, namespace, timeout = DEFAULT_TIMEOUT } = this.options
    const resolved = resolveConnection(connection, process.env)
    const server = resolved.server.origin + resolved.server.pathname.replace(/\/$/, '')
    this.emit({
      type: 'target',
      context: resolved.context,
      server,
      namespace: namespace ?? resolved.namespace,
    })
    if (timeout > 0) this.timer = setTimeout(() => this.stop(new TimedOut()), Math.min(timeout, 2 ** 31 - 1))
    return (this.connected = new Client(resolved, this.signal))
  }

  get hasFailed(): boolean {
    return this.faults.size > 0
  }

  emit(event: EventBody): void {
    try {
      this.options.onEvent?.({ ...event, time: new Date().toISOString() })
    } catch (error) {
      this.stop(error)
    }
  }

  /** The dry run and the write would both say it, so each warning is given once. */
  warn(warning: Fault): void {
    const key = `${warning.where} ${warning.what}`
    if (!this.warnings.has(key)) this.emit({ type: 'warning', ...warning })
    this.warnings.add(key)
  }

  fail(faults: readonly Fault[]): void {
    for (const fault of faults) this.faults.set(`${fault.where} ${fault.what}`, fault)
  }

  mask(text: string): string {
    return this.masker?.mask(text) ?? text
  }

  report(step: Step, outcome: Outcome, reason?: string): void {
    this.outcomes.set(step, outcome)
    this.emit({
      type: 'object',
      object: refOf(step),
      outcome,
      ...(step.event && { hook: step.event }),
      ...(this.options.dryRun && { dryRun: true }),
      ...(reason && { reason }),
    })
  }

  hasReported(step: Step): boolean {
    return this.outcomes.has(step)
  }

  stop(reason: unknown): void {
    this.stopping.abort(reason)
  }

  /** Waits for something that knows nothing of the signal. */
  async until<T>(promise: Promise<T>): Promise<T> {
    this.signal.throwIfAborted()
    let onAbort = (): void => {}
    const stopped = new Promise<never>((_, reject) => (onAbort = () => reject(this.signal.reason)))
    this.signal.addEventListener('abort', onAbort)
    return Promise.race([promise, stopped]).finally(() => this.signal.removeEventListener('abort', onAbort))
  }

  /** Ends all requests and timers. */
  close(): void {
    clearTimeout(this.timer)
    this.stop(new Error('the run is over'))
    this.connected?.close()
  }

  result(state: DeployResult['state']): DeployResult {
    const counts: DeployResult['counts'] = {}
    for (const [step, outcome] of this.outcomes) if (!step.hook) counts[outcome] = (counts[outcome] ?? 0) + 1
    const seconds = (Date.now() - this.started) / 1000
    return { state, dryRun: this.options.dryRun === true, counts, faults: [...this.faults.values()], seconds }
  }
}
