// What becomes of a value of an existing Secret that the stream would change. Charts render new random ones each time.
import type { Fault } from '../../base/errors.ts'
import { listed } from '../../base/words.ts'
import { Catalog } from '../../kube/kinds/kinds.ts'
import { CHECKSUM } from '../../kube/object/annotations.ts'
import { configData } from '../../kube/object/config-data.ts'
import { keyOf } from '../../kube/object/identity.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { addChecksums } from '../../transforms/hydrate/checksums.ts'
import { mapIn, type Value, type ValueMap } from '../../yaml/value/values.ts'
import type { Step } from '../model/plan.ts'
import type { Desired } from '../model/request.ts'
import type { Settings } from '../model/settings.ts'
import { keyOfObject } from './live-states.ts'
import { releaseOf } from './ownership.ts'

const RENDERS_ANEW =
  'If the chart makes a new random value on every render, render it with kq helm, or pass --secret-changes keep.'

/** The keys of both whose values differ. */
export function changedKeys(live: Value, body: Value): string[] {
  const before = configData('Secret', live)
  return [...configData('Secret', body)].flatMap(([key, bytes]) =>
    before.get(key)?.equals(bytes) === false ? key : [],
  )
}

export function secretChangesOf(
  { groupKind, live, body, resource, handsBackTo }: Step,
  { operation }: Desired,
  { secretChanges, adopt }: Pick<Settings, 'secretChanges' | 'adopt'>,
): { warnings: Fault[]; refusals: Fault[] } {
  const keys = groupKind === 'Secret' && !handsBackTo ? changedKeys(live, body) : []
  const isFromHelm = adopt && releaseOf(live)?.tool === 'Helm'
  const mode = secretChanges ?? (operation === 'rollback' ? undefined : isFromHelm ? 'refuse' : 'warn')
  const fault = { ...resource.at(), what: `this changes the value of ${listed(keys)}` }
  if (keys.length === 0 || !mode) return { warnings: [], refusals: [] }
  if (mode === 'warn') return { warnings: [{ ...fault, hint: RENDERS_ANEW }], refusals: [] }
  // Under `keep`, a value differs only if it was changed while the plan was made.
  const hint =
    mode === 'keep' ? 'Run it again.' : `${RENDERS_ANEW} If the change is meant, pass --secret-changes warn.`
  return { warnings: [], refusals: [{ ...fault, hint }] }
}

/** The stream with these values in its Secrets, and with kq's checksums over them, so that nothing restarts. */
export function withKeptValues(
  stream: readonly Resource[],
  kept: readonly ValueMap[],
  home: string,
): Resource[] {
  if (kept.length === 0) return [...stream]
  const byKey = new Map(kept.map((secret) => [keyOfObject(secret), mapIn(secret, 'data')]))
  const edited = stream.map((resource) => {
    const data =
      byKey.get(
        keyOf({ groupKind: resource.groupKind, namespace: resource.namespace ?? home, name: resource.name }),
      ) ?? {}
    return Object.entries(data).reduce(
      (secret, [key, value]) =>
        secret.has(['stringData', key]) || secret.has(['data', key])
          ? secret.without(['stringData', key]).with(['data', key], value)
          : secret,
      resource,
    )
  })
  const summed = addChecksums(edited, new Catalog(edited))
  return edited.map((resource, at) =>
    resource.document.text.includes(CHECKSUM) ? (summed[at] ?? resource) : resource,
  )
}
