/** How an object is named in JSON output. */
export interface ObjectRef {
  apiVersion: string
  kind: string
  namespace?: string
  name: string
}

/** Where in the input something is, and in which object, as far as that is known. */
export interface Place {
  file?: string
  line?: number
  object?: ObjectRef
}

/** `Kind/name`. */
export function labelOf({ kind, name }: Pick<ObjectRef, 'kind' | 'name'>): string {
  return name ? `${kind}/${name}` : kind
}

/** `FILE:LINE: Kind/name`, or the part of it that is known. */
export function showPlace({ file, line, object }: Place): string {
  const position = line === undefined ? file : `${file}:${line}`
  return [position, object && labelOf(object)].filter(Boolean).join(': ')
}
