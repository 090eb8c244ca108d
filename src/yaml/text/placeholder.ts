/** `{{NAME}}`. */
export const PLACEHOLDER = /\{\{([A-Z0-9_]+)\}\}/g

/**
 * The braces of `{{NAME}}` and of `${NAME}`. YAML would take them for a map, but kq reads them as text, so
 * that a template can be edited before it is filled.
 */
export const UNFILLED = new RegExp(String.raw`${PLACEHOLDER.source}|(?<=\$)\{[^\s{}"'\\]+\}`, 'g')

const HERE = new RegExp(UNFILLED.source, 'y')

/** The end of such braces that start at `offset`, or -1. */
export function placeholderEnd(text: string, offset: number): number {
  HERE.lastIndex = offset
  return HERE.test(text) ? HERE.lastIndex : -1
}
