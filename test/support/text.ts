import * as assert from 'uvu/assert'
import { collect } from '../../src/base/collections.ts'
import { UserError } from '../../src/base/errors.ts'
import { parseResources, readResources } from '../../src/kube/stream/read.ts'
import { writeResources } from '../../src/kube/stream/write.ts'
import { stream } from './objects.ts'

export const lines = (...rows) => rows.map((row) => `${row}\n`).join('')
export const jsonLines = (text) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line))

/** The text of a stream after a transform. */
export async function transformText(text, transform = (resources) => resources) {
  return (await collect(writeResources(transform(readResources(text))))).join('')
}

/** A tree as plain data, with the members that the fast reader makes on demand. */
export function outline(tree) {
  const ofNode = ({ kind, flow, style, start, end, indent, members }) => ({
    kind,
    flow,
    style,
    start,
    end,
    indent,
    members: members?.map((member) => ({ ...member, value: ofNode(member.value) })),
  })
  return tree.root && ofNode(tree.root)
}

export const resourceOf = (text) => parseResources(text, 'in.yaml')[0]
export const valuesOf = (text) => parseResources(text, 'in.yaml').map((resource) => resource.get())

/** The message of the `UserError` that `work` has to throw. */
export async function refusal(work) {
  try {
    await work()
  } catch (error) {
    if (error instanceof UserError) return error.message
    throw error
  }
  throw new Error(`not refused: ${work}`)
}

/** Options for a transform, which gather what it says. */
export function listening(options = {}) {
  const said = []
  return {
    ...options,
    said,
    warn: ({ where, what }) => said.push(where ? `${where}: ${what}` : what),
    note: (text) => said.push(text),
  }
}

/** The objects after a transform, which is also checked to change nothing when it is run again. */
export async function edited(objects, make, options = {}) {
  const once = await transformText(stream(objects), make(options))
  assert.fixture(
    await transformText(once, make({ ...options, warn: undefined })),
    once,
    'a second run changes it',
  )
  return valuesOf(once)
}
