// Has the server try every write, before the first is made.
import { groupBy } from '../../base/collections.ts'
import { labelOf } from '../../base/place.ts'
import type { Client } from '../../cluster/client.ts'
import { ApiError, unless } from '../../cluster/errors.ts'
import {
  builtInCollection,
  deleteObject,
  getObject,
  listAll,
  listPage,
  tryCreate,
} from '../../cluster/objects.ts'
import { CRD, groupOf } from '../../kube/object/identity.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import { mapIn, setIn, type ValueMap } from '../../yaml/value/values.ts'
import type { Outcome } from '../model/events.ts'
import type { DryRunResult, Plan, Step } from '../model/plan.ts'
import type { Desired } from '../model/request.ts'
import { gainsOwner } from '../plan/ownership.ts'
import { needsNoWrite } from '../plan/predict.ts'
import { lostWith } from '../plan/prune.ts'
import { staysHeadless } from '../plan/remarks.ts'
import { takeoverOf, versionMoveOf } from '../plan/takeover.ts'
import type { Run } from '../run/run.ts'
import { changesImmutable, explain, heldByPruned } from '../write/explain.ts'
import { sameContent, send, tryAsNew } from '../write/requests.ts'
import { isInvalid, lacksRight, missingNamespace, RetryableErrors } from '../write/retryable.ts'

interface Trial extends DryRunResult {
  error?: ApiError
}

const ADMISSION = 'admissionregistration.k8s.io'
const POLICY = { kind: 'MutatingAdmissionPolicy', plural: 'mutatingadmissionpolicies', namespaced: false }
/** What may change an object before the server validates it. A cluster serves policies in one version, or in none. */
const MUTATORS = [
  builtInCollection(`${ADMISSION}/v1`, 'MutatingWebhookConfiguration', undefined),
  ...['v1', 'v1beta1', 'v1alpha1'].map((version) => ({
    endpoint: { ...POLICY, apiVersion: `${ADMISSION}/${version}` },
    namespace: undefined,
  })),
]

/** Records a fault for each object that the server refuses for a reason that the run will not put right. */
export async function preflight(
  run: Pick<Run, 'settings' | 'client' | 'reporter'>,
  { steps, prune }: Plan,
  { trimsHistory }: Desired,
): Promise<Map<Step, DryRunResult>> {
  const trials = await Promise.all(steps.map(async (step) => [step, await trial(run, step)] as const))
  await judgeUntried(run, steps)
  const retryable = new RetryableErrors(
    trials.flatMap(([step, { outcome }]) => (outcome === 'unchanged' ? [] : step)),
    run.settings.timers,
    trimsHistory,
  )
  const dryRunResults = await Promise.all(
    trials.map(async ([step, { error, ...dryRunResult }]) => {
      if (!error) return { step, dryRunResult }
      if (run.settings.predicts && step.live !== 'forbidden' && lacksRight(error))
        return { step, dryRunResult: { ...dryRunResult, isPredicted: true as const } }
      const retry = retryable.of(
        error,
        step,
        step.action === 'replace' || dryRunResult.outcome === 'recreated',
      )
      const refusal = !retry
        ? error
        : missingNamespace(error) && (await tryElsewhere(run.client, step, retryable))
      return { step, refusal, dryRunResult: { ...dryRunResult, ...(retry && { unvalidated: retry.reason }) } }
    }),
  )
  for (const { step, refusal } of dryRunResults)
    if (refusal)
      run.reporter.failObject(
        step,
        heldByPruned(refusal, step, prune) ?? explain(refusal, step, run.reporter.masker),
      )
  return new Map(dryRunResults.map(({ step, dryRunResult }) => [step, dryRunResult]))
}

async function trial(run: Pick<Run, 'settings' | 'client' | 'reporter'>, step: Step): Promise<Trial> {
  const { live, action } = step
  if (action === 'keep' || needsNoWrite(step)) return { outcome: 'unchanged' }
  if (action === 'claim') return { outcome: 'configured' }
  if (!step.served)
    return {
      outcome: typeof live === 'object' ? 'configured' : 'created',
      unvalidated: 'its kind is defined in this run',
    }
  if (action === 'replace' && typeof live === 'object') return tryReplacing(run.client, step, live, 'created')
  if (run.settings.recreate && typeof live === 'object' && staysHeadless(step))
    return tryReplacing(run.client, step, live, 'recreated')
  try {
    const { status, body } = await send(run, step, 'dry run')
    const result = mapIn(body)
    if (status === 201) return { outcome: 'created', result }
    return {
      outcome:
        step.once || (!step.handsBackTo && (await isUnchanged(run.client, step, result)))
          ? 'unchanged'
          : 'configured',
      result,
    }
  } catch (error) {
    if (!(error instanceof ApiError)) throw error
    if (typeof live === 'string') return { outcome: 'created', error }
    if (changesImmutable(error)) {
      const recreates = run.settings.recreate && !lostWith(step)
      return recreates ? tryReplacing(run.client, step, live, 'recreated') : { outcome: 'configured', error }
    }
    // Fields that the real write will remove are still there in a dry run, and may clash with the new ones.
    if (!((error.status === 422 && takeoverOf(live, step.body)) || versionMoveOf(live, step.body, error)))
      return { outcome: 'configured', error }
    const refusal = await refusalOf(tryAsNew(run.client, step))
    return {
      outcome: 'configured',
      ...(refusal && !refusal.message.includes('already allocated') && { error: refusal }),
    }
  }
}

async function tryReplacing(client: Client, step: Step, live: ValueMap, outcome: Outcome): Promise<Trial> {
  const deleting = deleteObject(client, step, { uid: metadataOf(live, 'uid') }, { dryRun: true })
  const error = await refusalOf(deleting.then(() => tryAsNew(client, step)))
  return { outcome, ...(error && { error }) }
}

async function isUnchanged(client: Client, step: Step, result: ValueMap): Promise<boolean> {
  const { live } = step
  if (typeof live === 'string' || gainsOwner(live, result) || takeoverOf(live, step.body)) return false
  if (sameContent(step, live, result)) return true
  // A controller may have written to it between the reading and the dry run.
  if (metadataOf(live, 'resourceVersion') === metadataOf(result, 'resourceVersion')) return false
  return sameContent(step, (await getObject(client, step).catch(unless())) ?? null, result)
}

/** An object of a namespace that does not exist yet is tried in one that does, where only its own fields count. */
async function tryElsewhere(
  client: Client,
  step: Step,
  retryable: RetryableErrors,
): Promise<ApiError | undefined> {
  const namespace = 'default'
  const body = mapIn(setIn(step.body, ['metadata', 'namespace'], namespace))
  const error = await refusalOf(tryCreate(client, { endpoint: step.endpoint, namespace }, body))
  if (!error || !isInvalid(error) || retryable.of(error, step)) return undefined
  return step.groupKind === 'Pod' && (await mayBeFromLimitRange(client, namespace, error)) ? undefined : error
}

/** A LimitRange may give a Pod limits below its requests. Where none may be listed, there may be one. */
async function mayBeFromLimitRange(
  client: Client,
  namespace: string,
  { causes }: ApiError,
): Promise<boolean> {
  if (causes.length === 0 || !causes.every(({ field }) => field.includes('.resources.'))) return false
  const ranges = builtInCollection('v1', 'LimitRange', namespace)
  const page = await listPage(client, ranges, { limit: 1 }).catch(unless())
  return page?.items.length !== 0
}

/** The server cannot try an object of a kind that it does not serve yet, so kq holds it to the stream's definition. */
async function judgeUntried(
  { client, reporter }: Pick<Run, 'client' | 'reporter'>,
  steps: readonly Step[],
): Promise<void> {
  const untried = steps.filter((step) => !step.served)
  if (untried.length === 0) return
  const { customResourceFaults, mayMutate } = await import('../../reports/validate/custom-faults.ts')
  const definitions = steps.filter((step) => step.groupKind === CRD)
  let reading: Promise<ValueMap[] | undefined> | undefined
  const mayBeMended = async ({ apiVersion, endpoint }: Step): Promise<boolean> => {
    // Under a definition that only gains a version, the object may be there already, with fields of other owners.
    const name = `${endpoint.plural}.${groupOf(apiVersion)}`
    if (definitions.some((step) => step.name === name && step.live !== 'absent')) return true
    const mutators = await (reading ??= mutatorsOf(client, steps))
    return mutators?.some((mutator) => mayMutate(mutator, apiVersion)) ?? true
  }
  const resources = definitions.map((step) => step.resource)
  const faults = await customResourceFaults(untried, resources, mayBeMended)
  for (const [label, some] of groupBy(faults, ({ place }) => place?.object && labelOf(place.object))) {
    const step = untried.find(({ resource }) => resource.label === label)
    if (step) reporter.failObject(step, some)
    else reporter.fail(some)
  }
}

/** Those of the cluster and of the stream; nothing if the cluster's may not be listed. */
async function mutatorsOf(client: Client, steps: readonly Step[]): Promise<ValueMap[] | undefined> {
  const listings = await Promise.all(
    MUTATORS.map((collection) => listAll(client, collection).catch(unless(404))),
  ).catch(unless())
  const own = steps.filter(({ kind }) => MUTATORS.some(({ endpoint }) => endpoint.kind === kind))
  return listings && [...listings.flatMap((listing) => listing?.items ?? []), ...own.map(({ body }) => body)]
}

async function refusalOf(request: Promise<unknown>): Promise<ApiError | undefined> {
  try {
    await request
    return undefined
  } catch (error) {
    if (error instanceof ApiError) return error
    throw error
  }
}
