import { MASK, holdsSecretKeys } from '../object/secrets.ts'
import type { Path } from '../../yaml/value/values.ts'
import { Resource } from '../object/resource.ts'
import { configKeyFault, keyFault } from '../syntax/names.ts'
import { showPath } from '../../yaml/tree/path-syntax.ts'

/** A path for a message. In a Secret, a key that is none may be a value that lost its colon or its quotes. */
export function shownPath(resource: Resource, path: Path): string {
  if (resource.isObject && !holdsSecretKeys(resource.groupKind)) return showPath(path)
  const isKey = (step: string): boolean =>
    !configKeyFault(step) || (path[0] === 'metadata' && !keyFault(step))
  return showPath(path.map((step) => (typeof step === 'number' || isKey(step) ? step : MASK)))
}
