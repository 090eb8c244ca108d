import { UserError } from '../../base/errors.ts'
import type { Path } from '../../yaml/value/values.ts'
import { Resource } from '../object/resource.ts'
import { parseResources } from './read.ts'

// YAML that is written inside a string, such as an inline patch or a chart's values.

/** A document whose messages name the place of a string in another. */
export function standingAt({ document, origin }: Resource, outer: Resource, path: Path): Resource {
  return new Resource(document, { ...origin, file: outer.origin.file, line: outer.lineOf(path) })
}

/** None if the string is no YAML. Their lines count from about where the string starts. */
export function documentsIn(resource: Resource, path: Path): Resource[] {
  try {
    const line = resource.lineOf(path)
    return parseResources(resource.textAt(path) ?? '', resource.origin.file).map(
      ({ document, origin }) => new Resource(document, { ...origin, line: origin.line + line }),
    )
  } catch (error) {
    if (error instanceof UserError) return []
    throw error
  }
}
