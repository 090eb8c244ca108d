import { STATUS_CODES } from 'node:http'
import type { Kind } from '../kube/kinds/kinds.ts'
import { joinGroupKind } from '../kube/object/identity.ts'
import { isFilled, type ValueMap } from '../yaml/value/values.ts'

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
      ...(isFilled(details) && { details }),
      code,
    }
  }
}

export const unknownPath = (): Refusal => new Refusal(404, 'the server could not find the requested resource')

export const notAllowed = (): Refusal =>
  new Refusal(405, 'the server does not allow this method on the requested resource')

type Resources = Pick<Kind, 'group' | 'plural'>

const qualified = ({ plural, group }: Resources): string => (group ? `${plural}.${group}` : plural)

export function detailsOf({ plural, group }: Resources, name: string): ValueMap {
  return { name, ...(group && { group }), kind: plural }
}

export function notFound(kind: Resources, name: string): Refusal {
  return new Refusal(404, `${qualified(kind)} "${name}" not found`, detailsOf(kind, name))
}

export function alreadyExists(kind: Resources, name: string): Refusal {
  const message = `${qualified(kind)} "${name}" already exists`
  return new Refusal(409, message, detailsOf(kind, name), 'AlreadyExists')
}

export function conflict(kind: Resources, name: string, what: string): Refusal {
  const message = `Operation cannot be fulfilled on ${qualified(kind)} "${name}": ${what}`
  return new Refusal(409, message, detailsOf(kind, name))
}

export function invalid({ kind, group }: Kind, name: string, field: string, message: string): Refusal {
  const reason = message.startsWith('Required') ? 'FieldValueRequired' : 'FieldValueInvalid'
  const details = { ...detailsOf({ plural: kind, group }, name), causes: [{ reason, message, field }] }
  const subject = `${joinGroupKind(group, kind)} "${name}"`
  return new Refusal(422, `${subject} is invalid: ${field}: ${message}`, details, 'Invalid')
}
