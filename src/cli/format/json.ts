import { toJson } from '../../yaml/value/json.ts'

/** The `-o json` of a report. */
export function jsonLines(value: unknown): string[] {
  return [`${toJson(value, 2)}\n`]
}
