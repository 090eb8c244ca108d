// Text from outside, such as a variable or an argument, has no type. The field that it goes into gives it one.
import type { FieldType } from '../../kube/schema/schema.ts'
import { resolvePlain } from '../../yaml/value/plain.ts'

const WANTS: Record<string, string> = {
  integer: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  object: 'a map',
  array: 'a list',
}

/**
 * Whether the text should be read as an unquoted scalar, or else what the field wants instead. `otherwise`
 * decides in a field of unknown type.
 */
export function typing(
  text: string,
  type: FieldType | undefined,
  otherwise: boolean,
): boolean | { wants: string } {
  const value = resolvePlain(text)
  const isWhole = typeof value === 'bigint' || (Number.isInteger(value) && !text.includes('.'))
  if (type === undefined) return otherwise && text !== '' && typeof value !== 'string'
  if (type === 'string') return false
  if (type === 'int-or-string') return isWhole && /^-?(0|[1-9]\d*)$/.test(text)
  const fits =
    type === 'integer'
      ? Number.isInteger(value) || isWhole
      : typeof value === type || (type === 'number' && isWhole)
  return fits || value === null || { wants: WANTS[type] ?? type }
}
