import { UserError } from '../../base/errors.ts'
import { LOCAL_CONFIG } from '../object/annotations.ts'
import type { Resource } from '../object/resource.ts'
import { isEmptyList } from './lists.ts'

/** Whether a document holds something other than comments, Helm's chatter or a List of nothing. */
export function hasContent(resource: Resource): boolean {
  return !resource.origin.chatter && !resource.isBlank && !isEmptyList(resource)
}

export function isForCluster(resource: Resource): boolean {
  return hasContent(resource) && [undefined, 'false'].includes(resource.annotation(LOCAL_CONFIG))
}

/** An empty stream is how a failed command upstream looks from below. */
export function refuseEmpty(resources: readonly Resource[]): void {
  if (resources.some((resource) => resource.isObject)) return
  throw new UserError({
    what: 'the input is empty: it holds no Kubernetes objects',
    hint: 'The command before this one probably failed. If an empty stream is right, pass --allow-empty.',
  })
}
