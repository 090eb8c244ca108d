// What the parts of one run share: the client, the events, the faults and the signal that stops them all.
import { setMaxListeners } from 'node:events'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { until } from '../../base/async.ts'
import type { Fault, Notices } from '../../base/errors.ts'
import { Client } from '../../cluster/client.ts'
import { resolveConnection } from '../../cluster/connection.ts'
import { whoAmI } from '../../cluster/whoami.ts'
import { keyOf, refOf } from '../../kube/object/identity.ts'
import { Masker } from '../../kube/object/secrets.ts'
import type { DeployEvent, DeployResult, EventBody, Outcome } from '../model/events.ts'
import type { Subject } from '../model/plan.ts'
import type { RunOptions } from '../model/request.ts'

export class TimedOut extends Error {}

export const DEFAULT_TIMEOUT = 300_000

/** The right to write, which a run may lose. */
export interface Fence {
  /** Throws if it has been lost. */
  confirm: () => Promise<void>
  lost: AbortSignal
}

/** What a run shares with its children. */
interface Family {
  secrets: Masker
  warnings: Set<string>
  history: DeployEvent[]
  root?: Client
  fence?: Fence
  user?: Promise<string>
}

const subjectKey = (subject: Subject): string => `${subject.event ?? ''} ${keyOf(subject)}`

export class Run {
  readonly options: RunOptions
  /** Its reason is what stopped the run. */
  readonly signal: AbortSignal
  readonly started = new Date()
  readonly notices: Notices = {
    warn: (warning) => this.warn(warning),
    note: (text) => this.emit({ type: 'note', text }),
  }
  private readonly family: Family
  private readonly stopping = new AbortController()
  private readonly failures = new Map<string, Fault>()
  private readonly outcomes = new Map<string, [Subject, Outcome]>()
  private connected: Client | undefined
  private timer: NodeJS.Timeout | undefined

  constructor(
    options: RunOptions,
    family: Family = { secrets: new Masker(), warnings: new Set(), history: [] },
  ) {
    this.options = options
    this.family = family
    const others = [options.signal, family.fence?.lost].filter((signal) => signal !== undefined)
    this.signal = AbortSignal.any([this.stopping.signal, ...others])
    setMaxListeners(0, this.signal)
  }

  /** A run on the same connection and with the same listeners, whose clock, faults and signal are its own. */
  child(options: Partial<RunOptions>): Run {
    return new Run({ ...this.options, signal: undefined, ...options }, this.family)
  }

  /** Its first use names the cluster and starts the clock. */
  get client(): Client {
    if (this.connected) return this.connected
    this.connected = (this.family.root ?? this.connect()).fork(this.signal)
    this.connected.beforeWrite = async () => this.family.fence?.confirm()
    this.startClock()
    return this.connected
  }

  /** The namespace for objects that have none, and of a release's records. */
  get namespace(): string {
    return this.options.namespace ?? this.client.connection.namespace
  }

  /** Takes note of every Secret that the run sees. */
  get secrets(): Masker {
    return this.family.secrets
  }

  /** Absent when Secret values are to be shown. */
  get masker(): Masker | undefined {
    return this.options.showSecrets ? undefined : this.secrets
  }

  /** Of a release: all events so far, as they may be stored. */
  get history(): readonly DeployEvent[] {
    return this.family.history
  }

  get faults(): Fault[] {
    return [...this.failures.values()]
  }

  get hasFailed(): boolean {
    return this.failures.size > 0
  }

  /** As the API server knows them. */
  user(): Promise<string> {
    const ask = async (): Promise<string> => {
      const name = await whoAmI(this.client)
      this.emit({ type: 'user', name })
      return name
    }
    return (this.family.user ??= ask())
  }

  /** From here on, no write is sent without it, and its loss stops the run. */
  bind(fence: Fence): void {
    this.family.fence = fence
    fence.lost.addEventListener('abort', () => this.stop(fence.lost.reason))
  }

  emit(body: EventBody): void {
    const { onEvent, recorder, release } = this.options
    const event = { ...body, time: new Date().toISOString() }
    const stored = recorder || release ? this.forTheRecord(event) : event
    if (release) this.family.history.push(stored)
    for (const listen of [() => recorder?.(stored), () => onEvent?.(event)]) {
      try {
        listen()
      } catch (error) {
        this.stop(error)
      }
    }
  }

  /** What is stored is masked even if Secret values are shown. */
  forTheRecord<T>(data: T): T {
    if (!this.options.showSecrets) return data
    const masked = (key: string, item: unknown): unknown =>
      typeof item === 'string' && /^(what|reason|text|\d+)$/.test(key) ? this.secrets.mask(item) : item
    return JSON.parse(JSON.stringify(data, masked)) as T
  }

  /** The dry run and the write would both say it, so each warning is given once. */
  warn(warning: Fault): void {
    const key = `${warning.where} ${warning.what}`
    if (!this.family.warnings.has(key)) this.emit({ type: 'warning', ...warning })
    this.family.warnings.add(key)
  }

  fail(faults: readonly Fault[]): void {
    for (const fault of faults) this.failures.set(`${fault.where} ${fault.what}`, fault)
  }

  mask(text: string): string {
    return this.masker?.mask(text) ?? text
  }

  report(subject: Subject, outcome: Outcome, reason?: string): void {
    this.count(subject, outcome)
    this.emit({
      type: 'object',
      object: refOf(subject),
      outcome,
      ...(subject.event && { hook: subject.event }),
      ...(this.options.dryRun && { dryRun: true }),
      ...(reason && { reason }),
    })
  }

  /** For an outcome that a child has reported. */
  count(subject: Subject, outcome: Outcome): void {
    this.outcomes.set(subjectKey(subject), [subject, outcome])
  }

  hasReported(subject: Subject): boolean {
    return this.outcomes.has(subjectKey(subject))
  }

  /** Whether anything has been written, or may have been. */
  get hasChanged(): boolean {
    return [...this.outcomes.values()].some(([, outcome]) => outcome !== 'unchanged' && outcome !== 'spared')
  }

  stop(reason: unknown): void {
    this.stopping.abort(reason)
  }

  /** Waits for something that knows nothing of the signal. */
  until<T>(promise: Promise<T>): Promise<T> {
    return until(promise, this.signal)
  }

  /** Waits for a person, a window or a turn. The timeout starts afresh after that. */
  async pauseTimeout<T>(promise: Promise<T>): Promise<T> {
    clearTimeout(this.timer)
    return this.until(promise).finally(() => this.startClock())
  }

  /** Ends all requests and timers, and lets the writes that had been sent report what came of them. */
  async halt(): Promise<void> {
    clearTimeout(this.timer)
    this.stop(new Error('the run is over'))
    await this.connected?.settled()
    await nextTurn()
  }

  /** Ends the connection, for the children too. */
  close(): void {
    clearTimeout(this.timer)
    this.family.root?.close()
  }

  result(state: DeployResult['state']): DeployResult {
    const counts: DeployResult['counts'] = {}
    for (const [{ event }, outcome] of this.outcomes.values())
      if (!event) counts[outcome] = (counts[outcome] ?? 0) + 1
    const seconds = (Date.now() - this.started.getTime()) / 1000
    return { state, dryRun: this.options.dryRun === true, counts, faults: this.faults, seconds }
  }

  private connect(): Client {
    const resolved = resolveConnection(this.options.connection ?? {}, process.env)
    const server = resolved.server.origin + resolved.server.pathname.replace(/\/$/, '')
    const namespace = this.options.namespace ?? resolved.namespace
    this.emit({ type: 'target', context: resolved.context, server, namespace })
    return (this.family.root = new Client(resolved))
  }

  private startClock(): void {
    const { timeout = DEFAULT_TIMEOUT } = this.options
    if (timeout > 0 && !this.signal.aborted)
      this.timer = setTimeout(() => this.stop(new TimedOut()), Math.min(timeout, 2 ** 31 - 1))
  }
}
