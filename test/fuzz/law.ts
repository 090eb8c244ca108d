import { inspect } from 'node:util'

/**
 * Something that has to hold for whatever `check` draws from its seeded generator. It throws if it does not, and
 * gives `false` for a case that it could not judge. The tests try it `runs` times, and the fuzzer for minutes.
 */
export const law = (name, runs, check) => ({ name, runs, check })

export function holds(truth, facts) {
  if (truth) return
  const show = (fact) =>
    typeof fact === 'string'
      ? JSON.stringify(fact)
      : fact instanceof Error
        ? fact.message
        : inspect(fact, { depth: 9, breakLength: Infinity })
  throw new Error(
    Object.entries(facts)
      .map(([name, fact]) => `${name}: ${show(fact)}`)
      .join('\n'),
  )
}

export function attempt(read) {
  try {
    return read()
  } catch (error) {
    return error
  }
}

/** Text that is strung together from pieces, so that much of it is nearly right. */
export const soup = (random, pieces, most = 8) => random.times(most, () => random.pick(pieces), 1).join('')
