// What has to hold after each step, whatever went wrong in it. Each gives the ways in which it does not.
import { fingerprint } from '../../src/yaml/value/json.ts'

const markOf = (one) => one?.metadata.annotations?.['kq.dev/release']?.split('/')[1]
const has = (one, key) => one.metadata.annotations?.[key] !== undefined
const isCrd = ({ metadata }) => metadata.name.startsWith('widgets.')
const isWidget = ({ metadata }) => /^w\d/.test(metadata.name)
const isPrecious = (one) => isCrd(one) || one.metadata.name === 'data'
const isKept = (one) => has(one, 'helm.sh/resource-policy')
const isSame = (a, b) => a?.metadata.uid === b?.metadata.uid

/** What a stream says of an object, read from a manifest or from the cluster. */
function contentOf(one) {
  const { data, stringData, spec = {} } = one
  const encoded =
    stringData && Object.fromEntries(Object.entries(stringData).map(([key, text]) => [key, btoa(text)]))
  const versions = spec.versions?.map(({ name, schema }) => [
    name,
    Object.keys(schema.openAPIV3Schema.properties.spec.properties).sort(),
  ])
  return fingerprint([
    encoded ?? data ?? null,
    spec.size ?? null,
    spec.backup ?? null,
    versions ?? null,
    spec.template?.spec.containers[0].image ?? null,
  ])
}
const isUntouched = (was, is) =>
  is && isSame(was, is) && contentOf(was) === contentOf(is) && markOf(was) === markOf(is)

const ordinary = (objects) => objects.filter((one) => one && !has(one, 'helm.sh/hook'))

/** A key that someone set by hand, and that the stream does not speak of, stays theirs. */
function withoutForeignKeys(live, wanted) {
  const byHand =
    live.metadata.managedFields?.find(({ manager }) => manager === 'kubectl-create')?.fieldsV1 ?? {}
  const oursOf = (field, stated = {}) =>
    live[field] &&
    Object.fromEntries(
      Object.entries(live[field]).filter(([key]) => key in stated || !byHand[`f:${field}`]?.[`f:${key}`]),
    )
  return {
    ...live,
    data: oursOf('data', wanted.data ?? wanted.stringData),
    spec: oursOf('spec', wanted.spec),
  }
}

function* notHeld(objects, { after, step, run }) {
  for (const wanted of ordinary(objects)) {
    const { name } = wanted.metadata
    const live = after.objects.get(name)
    const isLeft = has(wanted, 'kq.dev/apply') || (isCrd(wanted) && /shared with|left as it is/.test(run.all))
    if (!live) yield `${name} is missing`
    else if (
      !isLeft &&
      (contentOf(withoutForeignKeys(live, wanted)) !== contentOf(wanted) || markOf(live) !== step.by)
    )
      yield `${name} is not as the stream has it`
  }
}

export const PROMISES = {
  *'nothing of another owner changes'({ before, after, step, run, named }) {
    for (const was of [...before.objects.values(), ...run.raced]) {
      const { name } = was.metadata
      const is = after.objects.get(name)
      const mayTake = named.has(name) && (!markOf(was) || step.flags.includes('--adopt'))
      const goesWithCrd =
        isWidget(was) && !markOf(was) && step.flags.includes('--prune-all') && /will go with it/.test(run.all)
      if (markOf(was) === step.by || goesWithCrd || has(was, 'helm.sh/hook')) continue
      // A failure may come between the two halves of --recreate.
      if (mayTake ? !is && !step.flags.includes('--recreate') : !isUntouched(was, is)) yield name
    }
  },
  *'nothing protected is deleted'({ before, after, step }) {
    for (const [name, was] of before.objects) {
      const is = after.objects.get(name)
      if (has(was, 'helm.sh/hook')) continue
      if ((isKept(was) || (isPrecious(was) && !step.flags.includes('--prune-all'))) && !isSame(was, is))
        yield name
      if (name === 'once' && isSame(was, is) && contentOf(was) !== contentOf(is)) yield `the value of ${name}`
    }
  },
  *'what is applied once comes back as it was'({ before, after, step, memory }) {
    const [was, is] = [before, after].map(({ objects }) => objects.get('once'))
    const last = memory.once[step.by]
    if (step.verb === 'rollback' && !was && is && last && contentOf(is) !== last) yield 'once'
  },
  *'exit 0 means that the cluster holds the stream'(facts) {
    const { after, step, run } = facts
    if (run.code !== 0 || step.verb === 'delete') return
    const { revisions, streamAt } = after[step.by]
    yield* notHeld(step.verb === 'apply' ? run.objects : streamAt(revisions.at(-1).revision), facts)
  },
  *'a refusal writes nothing'({ before, after, run }) {
    if (run.code !== 2 && !/refused: nothing/.test(run.all)) return
    for (const name of new Set([...before.objects.keys(), ...after.objects.keys()]))
      if (
        !isUntouched(before.objects.get(name), after.objects.get(name)) &&
        run.raced[0]?.metadata.name !== name
      )
        yield name
  },
  *'there is no orphan'({ after, step, run, memory }) {
    const { inventory, revisions, streamAt } = after[step.by]
    const isClean = run.code === 0 && !/cannot be read/.test(run.all)
    const stream =
      isClean && step.verb !== 'delete'
        ? step.verb === 'apply'
          ? run.objects
          : streamAt(revisions.at(-1).revision)
        : []
    for (const [name, one] of after.objects) {
      if (markOf(one) !== step.by || isKept(one) || memory.handedBack.has(one.metadata.uid)) continue
      if (!inventory.some((entry) => entry.name === name)) yield `${name} is not on record`
      if (isClean && !isPrecious(one) && !stream.some((other) => other?.metadata.name === name))
        yield `${name} is still there`
    }
  },
  *'the history is true'(facts) {
    const { before, after, step, run } = facts
    const { revisions, streamAt } = after[step.by]
    const last = revisions.at(-1)
    const isNew = last && last.revision !== before[step.by].revisions.at(-1)?.revision
    const success = step.verb === 'delete' ? 'deleted' : 'deployed'
    if (run.code === 0 && last?.status !== success) yield `exit 0, and the last revision is ${last?.status}`
    if (isNew && last.status === success && run.code === 1 && !/not recorded/.test(run.all))
      yield `exit 1, and ${success}`
    if (isNew && last.status === 'deployed') yield* notHeld(streamAt(last.revision), facts)
    if (!isNew || last.status !== 'rolled-back') return
    const restored = last.restores ? streamAt(last.restores) : []
    yield* notHeld(restored, facts)
    for (const [name, is] of after.objects) {
      const was = run.raced.find((one) => one.metadata.name === name) ?? before.objects.get(name)
      const mayStay =
        restored.some((one) => one?.metadata.name === name) ||
        has(is, 'helm.sh/hook') ||
        isKept(is) ||
        isCrd(is) ||
        markOf(was) === step.by
      if (!mayStay && (!was || contentOf(was) !== contentOf(is) || markOf(was) !== markOf(is)))
        yield `rolled-back, and ${name} is not`
    }
  },
  *'kq itself does not fail'({ run }) {
    if (/internal error/.test(run.all)) yield 'an internal error'
  },
}

/** Keeps what the promises have to know of earlier steps. */
export function memorise({ before, after, step, memory }) {
  for (const [name, is] of after.objects)
    if (markOf(is) && markOf(is) !== step.by && markOf(is) !== markOf(before.objects.get(name)))
      memory.handedBack.add(is.metadata.uid)
  const once = before.objects.get('once')
  if (markOf(once) === step.by) memory.once[step.by] = after.objects.has('once') ? undefined : contentOf(once)
  else if (after.objects.has('once')) memory.once[step.by] = undefined
}
