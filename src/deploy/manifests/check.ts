// The first state of a run: everything that can be refused without a cluster.
import { groupBy } from '../../base/collections.ts'
import { type Fault, refuse } from '../../base/errors.ts'
import { counted, listed } from '../../base/words.ts'
import { ARGO_HOOK, RECORD_OF } from '../../kube/object/annotations.ts'
import { kubectlName } from '../../kube/object/identity.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { refuseEmpty } from '../../kube/stream/stream-checks.ts'
import { mapIn, textIn } from '../../yaml/value/values.ts'
import { hookOf } from '../model/hooks.ts'
import type { Manifest } from '../model/plan.ts'
import type { Preset } from '../model/preset.ts'
import type { DeployRequest } from '../model/request.ts'
import type { Reporter } from '../run/reporter.ts'
import type { Run } from '../run/run.ts'
import { autocreatedJob, duplicates, manifestsOf } from './manifest.ts'
import { orderOf } from './order.ts'

const EVENTS = { apply: /-(install|upgrade)$/, rollback: /-rollback$/, delete: /-delete$/, test: /^test$/ }

/** Gives the manifests that a run of this verb is about. Throws a `UserError` for bad input. */
export function check(
  { settings, reporter }: Pick<Run, 'settings' | 'reporter'>,
  verb: DeployRequest['verb'],
  input: readonly Resource[],
  preset: Preset | undefined,
): Manifest[] {
  const { allowEmpty, hooks } = settings
  // What is wrong with the other objects of a release has been said when they were deployed.
  const read = manifestsOf(verb === 'test' ? input.filter(hookOf) : input, reporter)
  if (!allowEmpty) refuseEmpty(read.map((manifest) => manifest.resource))
  if (verb === 'apply' && settings.release) refuse(read.flatMap(recordFault))
  for (const resource of input) reporter.secrets.add(resource.groupKind, mapIn(resource.get()))
  const chosen = preset?.select(read, reporter) ?? read
  if (preset?.jobs) {
    refuse(duplicates(chosen))
    return chosen
  }
  // What gets a new name in every run is a thing of that run. Going back does not start it again.
  const all =
    verb === 'apply'
      ? [...chosen, ...chosen.flatMap(autocreatedJob)]
      : chosen.filter(({ resource, hook }) => resource.name || hook)
  // Hooks that this run cannot start need not be valid in this cluster.
  const mayRun = ({ hook }: Manifest): boolean =>
    hook ? hooks && hook.events.some((event) => EVENTS[verb].test(event)) : verb !== 'test'
  refuse(duplicates(all.filter(mayRun)))
  if (verb === 'apply' || verb === 'rollback') orderOf(all)
  if (verb === 'apply')
    noteSkippedHooks(
      reporter,
      all.filter((manifest) => !mayRun(manifest)),
    )
  for (const [mark, some] of groupBy(all, ({ skipped }) => skipped))
    if (mark) reporter.note(`left out ${listed(some.map(kubectlName))}, marked ${ARGO_HOOK}: ${mark}`)
  return all.filter(mayRun)
}

/** An export of a namespace has them. A release that held one would overwrite it, and later prune it. */
function recordFault({ body, resource }: Manifest): Fault[] {
  const owner = textIn(body, 'metadata', 'labels', RECORD_OF)
  if (owner === undefined) return []
  const what = `it is part of the record of the release ${owner}, which no release may hold`
  return [{ ...resource.at(), what, hint: `Take it out of the stream: kq drop -l ${RECORD_OF}` }]
}

export function noteSkippedHooks(reporter: Reporter, hooks: readonly Manifest[]): void {
  for (const [events, all] of groupBy(hooks, ({ hook }) => hook?.events.join(','))) {
    reporter.note(`skipped ${counted(all.length, `${events} hook`)}: ${listed(all.map(kubectlName))}`)
  }
}
