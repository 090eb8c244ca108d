// The annotations that `mlp deploy` writes: its two checksums, and the order of external secrets.
import { Catalog } from '../../kube/kinds/kinds.ts'
import {
  DEPENDENCIES_CHECKSUM,
  DEPENDS_ON,
  MLP_DEPENDENCIES_CHECKSUM,
  MLP_DEPLOY_CHECKSUM,
} from '../../kube/object/annotations.ts'
import { holdsConfig } from '../../kube/object/config-data.ts'
import { annotationOf, withAnnotation } from '../../kube/object/metadata.ts'
import { imageSites, parseImage } from '../../kube/pods/images.ts'
import { ROLLING_KINDS } from '../../kube/pods/pods.ts'
import { printDependency } from '../../kube/references/depends-on.ts'
import { secretSources } from '../../kube/references/external-secrets.ts'
import { ObjectIndex } from '../../kube/references/object-index.ts'
import { referencesOf } from '../../kube/references/references.ts'
import { EXTERNAL_SECRET } from '../../kube/references/secret-makers.ts'
import { mapIn, removeIn, setIn, textIn, type Path, type ValueMap } from '../../yaml/value/values.ts'
import type { Step } from '../model/plan.ts'
import { releaseOf } from '../plan/ownership.ts'
import { dependenciesChecksum, deployChecksum, isChanging, type Use } from './checksums.ts'
import type { MlpOptions } from './preset.ts'

/** `1`, `1.2` and `v1.2.3-rc` are versions, and `1.2-alpine` is not. */
const VERSION = /^v?(0|[1-9]\d*)(\.(0|[1-9]\d*)(\.(0|[1-9]\d*)(-[\da-z-]+(\.[\da-z-]+)*)?)?)?$/i

export function withMlpAnnotations(steps: readonly Step[], mlp: MlpOptions, now: Date): Step[] {
  const ordinary = steps.filter((step) => !step.hook)
  const configs = new ObjectIndex(ordinary.filter(({ groupKind }) => holdsConfig(groupKind)))
  const [sourcesOf, catalog, stamp] = [secretSources(ordinary), new Catalog(), deployChecksum(now)]
  return steps.map((step) => {
    const { groupKind, resource, namespace, hook } = step
    if (hook || !(ROLLING_KINDS.has(groupKind) || groupKind === 'Pod' || groupKind === EXTERNAL_SECRET))
      return step
    const references = referencesOf(resource, catalog).filter(({ config }) => config)
    const body = withDependencies(step.body, sourcesOf(step, references))
    if (groupKind === EXTERNAL_SECRET)
      return { ...step, body: withAnnotation(body, MLP_DEPLOY_CHECKSUM, stamp) }
    const uses = references.flatMap(({ target, path }): Use[] => {
      const config = configs.find({ ...target, namespace })
      const key = String(path.at(-2)).endsWith('KeyRef')
        ? resource.textAt([...path.slice(0, -1), 'key'])
        : undefined
      return config ? [{ config, key }] : []
    })
    const restarts = !mlp.smart || (mlp.restartUnversioned && hasUnversionedImage(step))
    return { ...step, body: withChecksums({ ...step, body }, uses, restarts ? stamp : undefined) }
  })
}

function withDependencies(body: ValueMap, sources: readonly Step[]): ValueMap {
  const written = annotationOf(body, DEPENDS_ON)?.split(',') ?? []
  const all = new Set([
    ...written.map((text) => text.trim()).filter(Boolean),
    ...sources.map(printDependency),
  ])
  return sources.length > 0 ? withAnnotation(body, DEPENDS_ON, [...all].join(',')) : body
}

function hasUnversionedImage({ resource }: Step): boolean {
  return imageSites(resource).some(({ image }) => {
    const { tag = 'latest', digest } = parseImage(image)
    return !digest && !VERSION.test(tag)
  })
}

/**
 * kq's checksum covers more than mlp's, and so may differ for the same data. A workload that is taken over keeps
 * the one that it has until its data changes, and kq's is noted beside it to tell when that is.
 */
function withChecksums(
  { groupKind, body, live }: Step,
  uses: readonly Use[],
  stamp: string | undefined,
): ValueMap {
  const at = (key: string): Path => [
    ...(groupKind === 'Pod' ? [] : ['spec', 'template']),
    'metadata',
    'annotations',
    key,
  ]
  const put = (object: ValueMap, key: string, value: string | undefined): ValueMap =>
    value === undefined ? object : mapIn(setIn(object, at(key), value))
  const stamped = put(body, MLP_DEPLOY_CHECKSUM, stamp ?? textIn(live, ...at(MLP_DEPLOY_CHECKSUM)))
  const checksum = dependenciesChecksum(uses)
  const running = textIn(live, ...at(MLP_DEPENDENCIES_CHECKSUM))
  const isTakeover = typeof live === 'object' && releaseOf(live)?.tool !== 'kq'
  const staysValid = isTakeover
    ? !uses.some(isChanging)
    : annotationOf(live, DEPENDENCIES_CHECKSUM) === checksum
  if (stamp || !checksum || checksum === running || !staysValid)
    return put(stamped, MLP_DEPENDENCIES_CHECKSUM, checksum)
  const kept = put(
    mapIn(removeIn(stamped, at(MLP_DEPENDENCIES_CHECKSUM))),
    MLP_DEPENDENCIES_CHECKSUM,
    running,
  )
  return withAnnotation(kept, DEPENDENCIES_CHECKSUM, checksum)
}
