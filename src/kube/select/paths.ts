// Paths into objects: the syntax of yaml/path-syntax.ts, `@pod` for the pod spec of any workload, and the steps into text.
import { badPath, expandPath, scanPath, type Step } from '../../yaml/tree/path-syntax.ts'
import type { Path } from '../../yaml/value/values.ts'
import type { Resource } from '../object/resource.ts'
import { podSites } from '../pods/pods.ts'
import { UserError } from '../../base/errors.ts'

export interface FieldPath {
  /** As it was typed. */
  text: string
  fromPod: boolean
  steps: Step[]
  /** The rest of the path, which goes into the text that `steps` lead to. */
  inner?: { format: Format; path: FieldPath } | undefined
}

const FORMATS = ['@yaml', '@json', '@base64'] as const

export type Format = (typeof FORMATS)[number]

function pathOf(text: string, all: Step[]): FieldPath {
  const words = all.map((step) => (step.type === 'key' && !step.quoted ? step.key : ''))
  const fromPod = words[0] === '@pod'
  const at = words.findIndex((word) => FORMATS.includes(word as Format))
  const steps = all.slice(fromPod ? 1 : 0, at < 0 ? undefined : at)
  if (at < 0) return { text, fromPod, steps }
  const [format, path] = [words[at] as Format, pathOf(text, all.slice(at + 1))]
  if (format === '@base64' && (path.steps.length > 0 || path.fromPod))
    throw new UserError({
      where: `path ${JSON.stringify(text)}`,
      what: '@base64 gives text, which has no keys',
      hint: 'Follow it with @yaml or @json.',
    })
  return { text, fromPod, steps, inner: { format, path } }
}

/** Reads the path at the start of `text`. Its own `text` tells how far that is. */
export function leadingPath(text: string): FieldPath {
  const { steps, end } = scanPath(text)
  const [first] = steps
  if (!first) throw badPath(text, text.startsWith('.') ? 1 : 0)
  return pathOf(text.slice(0, end), steps)
}

export function parsePath(text: string): FieldPath {
  if (text === '.') return { text, fromPod: false, steps: [] }
  const path = leadingPath(text)
  if (path.text !== text) throw badPath(text, path.text.length + (text[path.text.length] === '.' ? 1 : 0))
  return path
}

/** The places in a resource that a path picks, as far as its first step into text. With `creating`, its last keys need not exist yet. */
export function locate(resource: Resource, path: FieldPath, creating = false): Path[] {
  if (resource.origin.chatter) return []
  const starts = path.fromPod ? podSites(resource).map((site) => site.spec) : [[]]
  return starts.flatMap((start) => expandPath(resource.tree, start, path.steps, creating))
}

/** The places that a path of kq's own picks. */
export function fieldsAt(resource: Resource, path: string): Path[] {
  return expandPath(resource.tree, [], parsePath(path).steps)
}
