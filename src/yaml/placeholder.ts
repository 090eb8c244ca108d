/** `{{NAME}}`. YAML would take it for a map, but kq reads it as text, so that templates can be edited unfilled. */
export const PLACEHOLDER = /\{\{([A-Z0-9_]+)\}\}/g

const HERE = new RegExp(PLACEHOLDER.source, 'y')

/** The end of the placeholder that starts at `offset`, or -1. */
export function placeholderEnd(text: string, offset: number): number {
  HERE.lastIndex = offset
  return HERE.test(text) ? HERE.lastIndex : -1
}
