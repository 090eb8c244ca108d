// Paths into objects: the syntax of yaml/path-syntax.ts, and `@pod` for the pod spec of any workload.
import { badPath, expandPath, scanPath, type Step } from '../../yaml/tree/path-syntax.ts'
import type { Path } from '../../yaml/value/values.ts'
import type { Resource } from '../object/resource.ts'
import { podSites } from '../pods/pods.ts'

export interface FieldPath {
  /** As it was typed. */
  text: string
  fromPod: boolean
  steps: Step[]
}

/** Reads the path at the start of `text`. Its own `text` tells how far that is. */
export function leadingPath(text: string): FieldPath {
  const { steps, end } = scanPath(text)
  const [first] = steps
  if (!first) throw badPath(text, text.startsWith('.') ? 1 : 0)
  const fromPod = first.type === 'key' && first.key === '@pod' && !first.quoted
  return { text: text.slice(0, end), fromPod, steps: fromPod ? steps.slice(1) : steps }
}

export function parsePath(text: string): FieldPath {
  if (text === '.') return { text, fromPod: false, steps: [] }
  const path = leadingPath(text)
  if (path.text !== text) throw badPath(text, path.text.length + (text[path.text.length] === '.' ? 1 : 0))
  return path
}

/** The places in a resource that a path picks. With `creating`, its last keys need not exist yet. */
export function locate(resource: Resource, path: FieldPath, creating = false): Path[] {
  if (resource.origin.chatter) return []
  const starts = path.fromPod ? podSites(resource).map((site) => site.spec) : [[]]
  return starts.flatMap((start) => expandPath(resource.tree, start, path.steps, creating))
}
