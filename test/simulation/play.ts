// Plays a story until a promise is broken, and then looks for a shorter one that breaks it too.
import { isFilled } from '../../src/yaml/value/values.ts'
import { randomFrom } from '../support/random.ts'
import { memorise, PROMISES } from './promises.ts'
import { storyOf } from './story.ts'
import { World } from './world.ts'

let worlds = 0

/** Gives the first broken promise, if any. `tally` counts how the runs of kq ended. */
async function play(plane, story, tally = {}) {
  const world = new World(plane, `sim-${process.pid}-${++worlds}`)
  const memory = { handedBack: new Set(), once: {} }
  await world.open()
  try {
    for (const [at, step] of story.entries()) {
      if (step.by === 'kubectl') {
        await world.kubectl(step)
        continue
      }
      const before = await world.snapshot()
      const run = await world.kq(step)
      const after = await world.snapshot()
      const ending = `${step.verb} ${run.code === null ? 'killed' : run.code === 0 ? 'succeeded' : /: failed: /.test(run.all) ? 'failed' : 'refused'}`
      tally[ending] = (tally[ending] ?? 0) + 1
      // Going back may write what any revision had.
      const earlier = before[step.by].revisions
        .filter(({ parts }) => parts.intent)
        .flatMap(({ revision }) => before[step.by].streamAt(revision))
      const goesBack = step.verb === 'rollback' || step.flags.includes('--atomic')
      const named = new Set([...run.objects, ...(goesBack ? earlier : [])].map((one) => one?.metadata.name))
      const facts = { before, after, step, run, named, memory }
      for (const [promise, check] of Object.entries(PROMISES)) {
        const ways = [...check(facts)]
        if (ways.length > 0) return { promise, ways, story: story.slice(0, at + 1), output: run.all }
      }
      memorise(facts)
    }
    return undefined
  } finally {
    await world.close()
  }
}

/** The story without one step, without one step's trouble, or without one object. */
function* simpler(story) {
  for (let at = story.length - 2; at >= 0; at--) yield story.toSpliced(at, 1)
  for (const [at, step] of story.entries())
    if (isFilled(step.trouble ?? {})) yield story.with(at, { ...step, trouble: {} })
  for (const name of new Set(story.flatMap(({ stream = [] }) => stream.map((word) => word.split('=')[0]))))
    yield story.map((step) =>
      step.stream ? { ...step, stream: step.stream.filter((word) => !word.startsWith(`${name}=`)) } : step,
    )
}

async function shrunk(plane, finding, deadline) {
  for (const story of simpler(finding.story)) {
    if (Date.now() > deadline) break
    const again = await play(plane, story)
    if (again?.promise === finding.promise) return shrunk(plane, again, deadline)
  }
  return finding
}

/** Throws with the seed and the shortest story that was found in `shrinkFor` milliseconds. */
export async function simulate(plane, seed, { tally, shrinkFor = 120_000 } = {}) {
  const finding = await play(plane, storyOf(randomFrom(seed)), tally)
  if (!finding) return
  const { promise, ways, story, output } = await shrunk(plane, finding, Date.now() + shrinkFor)
  const steps = story.map((step) => `  ${JSON.stringify(step).replaceAll('"', '')}`)
  throw new Error(
    [
      `npm run fuzz -- deploys --seed ${seed}`,
      `It is not so that ${promise}: ${ways.join(', ')}`,
      ...steps,
      output,
    ].join('\n'),
  )
}
