import fc from 'fast-check'

/** A small seeded generator, so that one integer stands for a whole case. */
export function randomFrom(seed) {
  let state = seed
  const next = () => {
    state = (state + 0x6d2b79f5) | 0
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state)
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32
  }
  const below = (limit) => Math.floor(next() * limit)
  return {
    below,
    chance: (odds) => next() < odds,
    pick: (choices) => choices[below(choices.length)],
    times: (most, make, least = 0) =>
      Array.from({ length: least + below(most - least + 1) }, (_, i) => make(i)),
  }
}

/** Checks a law on many seeds. KQ_SEED and KQ_RUNS (a multiplier) look further than the quick default. */
export function forAll(runs, law) {
  const { KQ_SEED = '1', KQ_RUNS = '1' } = process.env
  const property = fc.property(fc.noBias(fc.noShrink(fc.integer())), (seed) => void law(randomFrom(seed)))
  fc.assert(property, { seed: Number(KQ_SEED), numRuns: runs * Number(KQ_RUNS), includeErrorInReport: true })
}
