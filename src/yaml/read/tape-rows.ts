// The layout of the fast reader's tape. Like characters.ts, this file has to stay without imports.

// The columns of a row. The rows of a collection's members follow its own, up to NEXT.
export const START = 0
export const KEY_END = 1
export const AFTER_MARK = 2
export const TYPE = 3
export const VALUE_START = 4
export const VALUE_END = 5
export const NEXT = 6
export const ROW = 7

// The types. A block scalar has its indentation, if it has any text, in the bits above TYPE_BITS.
export const PLAIN = 0
export const SINGLE = 1
export const DOUBLE = 2
export const LITERAL = 3
export const FOLDED = 4
export const BLOCK_MAP = 5
export const BLOCK_SEQ = 6
export const FLOW_MAP = 7
export const FLOW_SEQ = 8
export const TYPE_BITS = 4
