// Refusals that the deploy itself will put right. A dry run must not stop at one, and a write waits one out.
import { groupBy } from '../../base/collections.ts'
import type { ApiError } from '../../cluster/errors.ts'
import { Catalog } from '../../kube/kinds/kinds.ts'
import { CRD, keyOf, splitGroupKind } from '../../kube/object/identity.ts'
import { referencesOf } from '../../kube/references/references.ts'
import { listIn, numberIn, textIn, type Value } from '../../yaml/value/values.ts'
import type { Step } from '../model/plan.ts'
import type { Timers } from '../model/timers.ts'

export interface Retry {
  reason: string
  /** For how many milliseconds a real write is tried again, while controllers and caches catch up. */
  retryFor: number
}

const ADMISSION = /admission webhook|AdmissionPolicy/

export function missingNamespace(error: ApiError): string | undefined {
  return error.status === 404 && error.details['kind'] === 'namespaces'
    ? textIn(error.details, 'name')
    : undefined
}

export function lacksRight(error: ApiError): boolean {
  return error.status === 403 && / cannot \w+ resource /.test(error.message)
}

/** Whether the server refuses the object for its own fields. A policy's refusal has the same status. */
export function isInvalid(error: ApiError): boolean {
  const badShape = error.status === 400 || error.message.startsWith('failed to create typed patch object')
  return (badShape || error.status === 422) && !ADMISSION.test(error.message)
}

/** Whether a new object is refused an address or a share of a quota, which the one that it replaces may hold. */
export function mayBeHeldByOld(error: ApiError): boolean {
  return /already allocated|exceeded quota/.test(error.message)
}

export class RetryableErrors {
  private readonly timers: Timers
  private readonly freesSecrets: boolean
  private readonly byKind: Map<string, Step[]>
  private readonly byKey: Map<string, Step>

  /** `changing` are the steps that create or change something. */
  constructor(changing: readonly Step[], timers: Timers, freesSecrets = false) {
    this.freesSecrets = freesSecrets
    this.timers = timers
    this.byKind = groupBy(changing, (step) => step.groupKind)
    this.byKey = new Map(changing.map((step) => [keyOf(step), step]))
  }

  /** `replacing` says that the object exists, and was tried as new. */
  of(error: ApiError, step: Step, replacing = false): Retry | undefined {
    const { status, message } = error
    if (/failed calling webhook|conversion webhook .* failed/.test(message)) {
      return { reason: 'a webhook is not answering', retryFor: Infinity }
    }
    if (message.includes('does not support dry run'))
      return { reason: 'a webhook takes no dry runs', retryFor: 0 }
    const namespace = this.changed('Namespace', step.namespace ?? '')
    if (namespace && (missingNamespace(error) || (namespace.live === 'absent' && lacksRight(error)))) {
      return { reason: 'its namespace is new', retryFor: this.timers.cache }
    }
    if (lacksRight(error)) return undefined
    const definition = this.changed(CRD, `${step.endpoint.plural}.${splitGroupKind(step.groupKind).group}`)
    if (
      definition &&
      (status === 404 || status === 405 || (definition.live !== 'absent' && isInvalid(error)))
    ) {
      return { reason: 'its CRD changes in this run', retryFor: this.timers.cache }
    }
    if (replacing && mayBeHeldByOld(error)) {
      return { reason: 'it replaces an object that is still there', retryFor: this.timers.controller }
    }
    if (status === 422 && this.isMoving(error, step))
      return { reason: 'its port or address moves in this run', retryFor: this.timers.controller }
    return status === 403 || status === 404 || ADMISSION.test(message)
      ? this.admission(error, step)
      : undefined
  }

  private admission({ message }: ApiError, step: Step): Retry | undefined {
    // The controllers make these a moment after the namespace and the quota.
    if (/serviceaccount "default" not found|status unknown for quota/.test(message)) {
      return { reason: 'its namespace is not set up yet', retryFor: this.timers.controller }
    }
    if (this.freesSecrets && step.groupKind === 'Secret' && message.includes('exceeded quota'))
      return { reason: 'old revisions are deleted in this run', retryFor: this.timers.cache }
    const inNamespace = (groupKind: string): Step | undefined =>
      this.byKind.get(groupKind)?.find((other) => other.namespace === step.namespace && other !== step)
    let helper: Step | undefined
    if (/(exceeded|failed) quota/.test(message))
      helper = inNamespace('ResourceQuota') ?? inNamespace('LimitRange')
    else if (/(usage|ratio) per \w+/.test(message)) helper = inNamespace('LimitRange')
    else if (message.includes('violates PodSecurity'))
      helper = this.changed('Namespace', step.namespace ?? '')
    else helper = this.referred(message, step) ?? this.policyNamedIn(message)
    return (
      helper && {
        reason: `it needs ${helper.kind}/${helper.name} from this run`,
        retryFor: this.timers.controller,
      }
    )
  }

  /** An object of this run that the step refers to, and that the refusal is about. */
  private referred(message: string, step: Step): Step | undefined {
    const others = referencesOf(step.resource, new Catalog()).flatMap(({ target }) => {
      const found = this.changed(target.groupKind, target.name, target.namespace ?? step.namespace)
      return found ?? this.changed(target.groupKind, target.name) ?? []
    })
    const escalates = message.includes('attempting to grant RBAC permissions')
    return others.find((other) => (escalates ? other.kind.endsWith('Role') : namedIn(message, other.name)))
  }

  private policyNamedIn(message: string): Step | undefined {
    const policies = [...this.byKind].flatMap(([kind, steps]) =>
      kind.endsWith('.admissionregistration.k8s.io') ? steps : [],
    )
    return policies.find(({ name, live }) => {
      const names = [name, ...listIn(live, 'webhooks').flatMap((webhook) => textIn(webhook, 'name') ?? [])]
      return live !== 'absent' && names.some((word) => namedIn(message, word))
    })
  }

  /** Whether each port or address that is taken belongs to another Service of this run, which gives it up. */
  private isMoving({ causes }: ApiError, step: Step): boolean {
    const freed = (this.byKind.get('Service') ?? []).flatMap((other) =>
      other === step ? [] : claimsOf(other.live).filter((claim) => !claimsOf(other.body).includes(claim)),
    )
    const isFreed = (message: string): boolean => freed.some((claim) => isAllocated(message, claim))
    return causes.length > 0 && causes.every(({ message }) => isFreed(message))
  }

  private changed(groupKind: string, name: string, namespace?: string): Step | undefined {
    return this.byKey.get(keyOf({ groupKind, namespace, name }))
  }
}

/** Whether a message has the name as a word of its own, after the part that names the refused object. */
function namedIn(message: string, name: string): boolean {
  return message
    .replace(/^\S+ "[^"]*" is forbidden:/, '')
    .split(/[\s"'/,[\]]+|:(?=\s|$)/)
    .includes(name)
}

/** The node ports and the address that a Service holds. */
export function claimsOf(service: Value): string[] {
  const ports = listIn(service, 'spec', 'ports').map((port) => numberIn(port, 'nodePort'))
  return [
    ...ports,
    numberIn(service, 'spec', 'healthCheckNodePort'),
    textIn(service, 'spec', 'clusterIP'),
  ].flatMap((claim) => (claim ? String(claim) : []))
}

export function isAllocated(message: string, claim: string): boolean {
  return message.includes('already allocated') && namedIn(message, claim)
}
