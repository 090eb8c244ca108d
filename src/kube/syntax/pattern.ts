// Regular expressions as Go reads them. JavaScript's differ in syntax, and may take exponential time.
import { RE2JS } from 're2js'
import { remember } from '../../base/collections.ts'

const compiled = new Map<string, RE2JS | undefined>()

/** `undefined` if Go would refuse it. */
export function goPattern(source: string): RE2JS | undefined {
  return remember(compiled, source, () => {
    try {
      return RE2JS.compile(source)
    } catch {
      return undefined
    }
  })
}
