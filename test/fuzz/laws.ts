import { READER_LAWS } from './readers.ts'
import { SPLICER_LAWS } from './splicer.ts'
import { WORD_LAWS } from './words.ts'

/** The laws that need no other program. */
export const LAWS = [...READER_LAWS, ...SPLICER_LAWS, ...WORD_LAWS]
