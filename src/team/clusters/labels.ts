// Where there are several clusters, each line says which it is about.
import type { Fault } from '../../base/errors.ts'

export function labelled(context: string | undefined, text: string): string {
  return context ? `[${context}] ${text}` : text
}

export function within(context: string | undefined, fault: Fault): Fault {
  return fault.where
    ? { ...fault, where: labelled(context, fault.where) }
    : { ...fault, what: labelled(context, fault.what) }
}
