import { YamlError } from './nodes.ts'

const MIB = 1024 * 1024

export const MAX_DOCUMENT = 64 * MIB
/** Just under 512 MiB, which is the longest string that Node can hold. */
export const MAX_DUMP = 511 * MIB
export const MAX_DEPTH = 200
/** Of one map or list. */
export const MAX_MEMBERS = 1_000_000
/** For the full reader, in which a token takes a third of a kilobyte, and a quoted character thirty bytes. */
export const MAX_UNUSUAL = { tokens: 2_000_000, characters: 16 * MIB }
export const MAX_ALIASED_NODES = 1_000_000

export function tooDeep(offset: number): YamlError {
  return new YamlError(offset, `nested more than ${MAX_DEPTH} levels deep`, 'Flatten the document.')
}

export function tooManyMembers(offset: number): YamlError {
  return new YamlError(
    offset,
    'a map or list has more than a million entries',
    'Split it into several documents.',
  )
}

/** `offset` is where the fast reader gave up. */
export function tooLargeToBeUnusual(offset: number): YamlError {
  return new YamlError(
    offset,
    'invalid or unusual YAML here, in a document of more than 16 MiB or two million tokens',
    'Was it cut short? Anchors, tags and tabs are read only in smaller documents: split it.',
  )
}

export const TOO_LARGE = {
  what: 'the document is larger than 64 MiB (512 MiB for a List or a JSON dump)',
  hint: 'Split it into several documents. A stream of them can be any size.',
}
