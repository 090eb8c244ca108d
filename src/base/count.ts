import { UserError } from './errors.ts'

/** Kubernetes keeps its counts in 32 bits. */
const MOST = 2 ** 31 - 1

/** A whole number of at least `least`, from a flag or an argument. */
export function parseCount(text: string, where: string, least = 0): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= MOST) return Number(text)
  throw new UserError({
    where,
    what: `${JSON.stringify(text)} is not a count`,
    hint: `Give a whole number of ${least} or more.`,
  })
}
