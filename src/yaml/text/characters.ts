// Character codes. The bundler writes a constant into the loops that use it only if its file has no imports.

export const TAB = 9
export const LF = 10
export const CR = 13
export const SPACE = 32
export const DOUBLE_QUOTE = 34
export const HASH = 35
export const SINGLE_QUOTE = 39
export const COMMA = 44
export const DASH = 45
export const DOT = 46
export const COLON = 58
export const QUESTION = 63
export const OPEN_SEQ = 91
export const BACKSLASH = 92
export const CLOSE_SEQ = 93
export const OPEN_MAP = 123
export const CLOSE_MAP = 125
