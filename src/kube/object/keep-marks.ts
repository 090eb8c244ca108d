// The annotations by which each deploy tool is told never to delete an object.
import { textIn, type Value } from '../../yaml/value/values.ts'
import { PRUNE } from './annotations.ts'
import { annotationOf } from './metadata.ts'

const ARGO_OPTIONS = 'argocd.argoproj.io/sync-options'
const FLUX_PRUNE = 'kustomize.toolkit.fluxcd.io/prune'

const MARKS: [key: string, value: string][] = [
  ['helm.sh/resource-policy', 'keep'],
  [PRUNE, 'disabled'],
  [ARGO_OPTIONS, 'Prune=false'],
  [ARGO_OPTIONS, 'Prune=confirm'],
  [FLUX_PRUNE, 'disabled'],
  ['cli-utils.sigs.k8s.io/on-remove', 'keep'],
  ['client.lifecycle.config.k8s.io/deletion', 'detach'],
]
/** Argo CD has words of its own for the deletion of a whole application. */
const DELETION_MARKS: typeof MARKS = [
  [ARGO_OPTIONS, 'Delete=false'],
  [ARGO_OPTIONS, 'Delete=confirm'],
]

/** The mark that keeps an object, as `KEY: VALUE`. `isDeletion` is false for a prune. */
export function keepMarkOf(object: Value, isDeletion: boolean): string | undefined {
  const has = ([key, value]: [string, string]): boolean =>
    [annotationOf(object, key), key === FLUX_PRUNE ? textIn(object, 'metadata', 'labels', key) : undefined]
      .flatMap((text) => text?.split(',') ?? [])
      .some((word) => word.trim().toLowerCase() === value.toLowerCase())
  return [...MARKS, ...(isDeletion ? DELETION_MARKS : [])].find(has)?.join(': ')
}

/** The value of Argo CD's hook annotation, if that keeps an object from being created in a sync. */
export function argoSkipOf(annotation: string | undefined): string | undefined {
  const phases = annotation?.split(',').map((word) => word.trim()) ?? []
  const runs = !phases.includes('Skip') && phases.some((phase) => /^(Pre|Post)?Sync$/.test(phase))
  return runs ? undefined : phases.find((phase) => /^(Skip|SyncFail|(Pre|Post)Delete)$/.test(phase))
}
