import { output } from '../test/support/shell.ts'

const median = (times) => times.toSorted((a, b) => a - b)[Math.floor(times.length / 2)]

/**
 * Runs each contender's script `runs` times, taking turns so that a busy machine slows all alike, and
 * prints the medians of the wall times. A script may be a function of the run's number.
 */
export async function race(title, contenders, { runs = 3, ...options } = {}) {
  const wanted = process.argv.slice(2)
  if (wanted.length > 0 && !wanted.some((part) => title.includes(part))) return
  const times = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]))
  for (let run = 0; run < runs; run++) {
    for (const [name, script] of Object.entries(contenders)) {
      const started = performance.now()
      await output(`{ ${typeof script === 'function' ? script(run) : script}; } >/dev/null`, options)
      times[name].push((performance.now() - started) / 1000)
    }
  }
  const ours = median(times.kq)
  const results = Object.entries(times).map(([name, all]) => {
    const ratio = name === 'kq' ? '' : ` (${(median(all) / ours).toFixed(1)} times kq's)`
    return `${name} ${median(all).toFixed(2)} s${ratio}`
  })
  console.log(`${title}: ${results.join(', ')}`)
}
