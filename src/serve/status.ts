import { STATUS_CODES } from 'node:http'
import type { ValueMap } from '../yaml/values.ts'

/** A refusal, which goes to the client as a Status. */
export class Refusal extends Error {
  readonly code: number
  private readonly reason: string
  private readonly details: ValueMap

  constructor(
    code: number,
    message: string,
    details: ValueMap = {},
    reason = STATUS_CODES[code]?.replaceAll(' ', ''),
  ) {
    super(message)
    this.code = code
    this.details = details
    this.reason = reason ?? ''
  }

  get status(): ValueMap {
    const { code, message, reason, details } = this
    return {
      kind: 'Status',
      apiVersion: 'v1',
      metadata: {},
      status: 'Failure',
      message,
      reason,
      details,
      code,
    }
  }
}

export const unknownPath = (): Refusal => new Refusal(404, 'the server could not find the requested resource')

export function notFound({ plural, group }: { plural: string; group: string }, name: string): Refusal {
  return new Refusal(404, `${plural}${group && `.${group}`} "${name}" not found`, {
    name,
    ...(group && { group }),
    kind: plural,
  })
}
