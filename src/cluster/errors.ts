import { codeOf, messageOf } from '../base/errors.ts'
import { listIn, mapIn, numberIn, textIn, type Value, type ValueMap } from '../yaml/value/values.ts'

export interface Cause {
  reason: string
  field: string
  message: string
}

/** The server's refusal of a request. Its message may echo what was sent, secrets included. */
export class ApiError extends Error {
  readonly status: number
  readonly reason: string
  readonly details: ValueMap
  readonly causes: Cause[]
  /** Whether an earlier try of the request may have taken effect, with its reply lost. */
  wasResent = false

  /** `body` is a Status, or the text of a reply that is none. */
  constructor(status: number, body: Value) {
    super(
      (typeof body === 'string' ? body.trim().slice(0, 500) : textIn(body, 'message')) || `HTTP ${status}`,
    )
    this.status = numberIn(body, 'code') ?? status
    this.reason = textIn(body, 'reason') ?? ''
    this.details = mapIn(body, 'details')
    this.causes = listIn(this.details, 'causes').map((cause) => ({
      reason: textIn(cause, 'reason') ?? '',
      field: textIn(cause, 'field') ?? '',
      message: textIn(cause, 'message') ?? '',
    }))
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof ApiError && statuses.includes(error.status)
}

/** For a `catch`: turns the given refusals into `undefined`, or any refusal if none is given. */
export function unless(...statuses: number[]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof ApiError && (statuses.length === 0 || statuses.includes(error.status)))
      return undefined
    throw error
  }
}

const REASONS: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  ENOTFOUND: 'its name does not resolve',
  EAI_AGAIN: 'its name does not resolve',
  ETIMEDOUT: 'it did not answer in time',
  EPROTO: 'it does not speak TLS',
}

/** The cluster as a whole is out of reach, so no other request would fare better. */
export class Unreachable extends Error {
  readonly hint: string

  constructor(server: URL, cause: unknown) {
    const code = codeOf(cause) ?? ''
    super(
      hasStatus(cause, 401)
        ? `${server.origin} does not accept the credentials`
        : `cannot reach ${server.origin}: ${REASONS[code] ?? messageOf(cause)}`,
    )
    this.hint = hasStatus(cause, 401)
      ? 'Log in again, or check the user in the kubeconfig.'
      : /CERT|SIGNATURE/.test(code)
        ? "Check the kubeconfig's certificate authority and tls-server-name."
        : 'Check the context, the network and any proxy.'
  }
}
