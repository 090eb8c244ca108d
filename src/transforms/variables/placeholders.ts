import { SUBSTITUTE } from '../../kube/object/annotations.ts'
import { PLACEHOLDER } from '../../yaml/text/placeholder.ts'
import type { Syntax } from './fill.ts'
import { lookupIn, type VariableOptions } from './variables.ts'

/** What becomes of a name that has no value. */
export type Unset = 'error' | 'keep' | 'empty'

/** The syntax `{{NAME}}`. */
export function placeholders(options: VariableOptions & { unset?: Unset | undefined }): Syntax {
  const lookup = lookupIn(options)
  const { unset = 'error' } = options
  return {
    needle: '{{',
    hint: `Set each with --var, --env-file or the environment; or pass --unset keep|empty; or annotate the object ${SUBSTITUTE}: disabled.`,
    usesIn: ({ text }) =>
      [...text.matchAll(PLACEHOLDER)].map(({ 0: source, 1: name = '', index: start }) => {
        const value = lookup(name) ?? (unset === 'empty' ? '' : undefined)
        const fault = value === undefined && unset === 'error' ? `${name} is not set` : undefined
        return { start, source, name, value, fault }
      }),
  }
}
