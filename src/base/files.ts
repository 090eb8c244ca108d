import { readFileSync } from 'node:fs'
import { systemReason, UserError, type Fault } from './errors.ts'

export function unreadable(path: string, error: unknown): Fault {
  return { where: path, what: `cannot read it: ${systemReason(error)}`, hint: 'Check the path.' }
}

export function readBytes(path: string): Buffer {
  try {
    return readFileSync(path)
  } catch (error) {
    throw new UserError(unreadable(path, error))
  }
}
