import { setTimeout as sleep } from 'node:timers/promises'
import { backoff } from '../base/async.ts'
import { UserError } from '../base/errors.ts'
import { readBytes } from '../base/files.ts'
import type { Identification } from './connection.ts'
import { runExecPlugin } from './exec-plugin.ts'

export interface Credential {
  authorization: string | undefined
  cert: Buffer | undefined
  key: Buffer | undefined
  expires: number
}

const TOKEN_FILE_LIFE = 60_000
/** A plugin may print a credential that has already expired, and must not be run for every request then. */
const LEAST_LIFE = 1000
const RENEWAL_TRIES = 3

/** Keeps one credential, and renews it once for all the requests that need that. */
export class Credentials {
  private readonly identification: Identification
  private readonly signal: AbortSignal
  private hasWorked = false
  private current: Credential | undefined
  private renewing: Promise<Credential> | undefined

  constructor(identification: Identification, signal: AbortSignal) {
    this.identification = identification
    this.signal = signal
  }

  async get(): Promise<Credential> {
    if (this.current && this.current.expires > Date.now()) return this.current
    return (this.renewing ??= this.renew().finally(() => (this.renewing = undefined)))
  }

  /** Forgets a credential that the server refused. Tells whether another could be any different. */
  reject(credential: Credential): boolean {
    if (this.current === credential) this.current = undefined
    return Boolean(this.identification.exec ?? this.identification.tokenFile)
  }

  /** A source that has worked before gets a few tries, since a run may be half way through. */
  private async renew(): Promise<Credential> {
    for (let attempt = 1; ; attempt++) {
      try {
        const fresh = await this.obtain()
        this.hasWorked = true
        return (this.current = { ...fresh, expires: Math.max(fresh.expires, Date.now() + LEAST_LIFE) })
      } catch (error) {
        if (!this.hasWorked || attempt === RENEWAL_TRIES) throw error
        await sleep(backoff(attempt + 1, 1000), undefined, { signal: this.signal })
      }
    }
  }

  private async obtain(): Promise<Credential> {
    const { exec, tokenFile, basic } = this.identification
    const expires = tokenFile ? Date.now() + TOKEN_FILE_LIFE : Infinity
    const issued = exec
      ? await runExecPlugin(exec, this.signal)
      : { ...this.identification, token: this.token(), expires }
    const token = issued.token?.trim()
    if (token && /[^\x20-\x7e]/.test(token)) {
      throw new UserError({
        what: 'the token holds a line break or a character that is not ASCII',
        hint: 'Copy it again.',
      })
    }
    const authorization = token ? `Bearer ${token}` : basic && `Basic ${basic}`
    return { authorization, cert: issued.cert, key: issued.key, expires: issued.expires }
  }

  private token(): string | undefined {
    const { token, tokenFile } = this.identification
    try {
      return tokenFile ? readBytes(tokenFile).toString() : token
    } catch (error) {
      if (token) return token
      throw error
    }
  }
}
