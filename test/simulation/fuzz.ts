// Plays fresh stories, two at a time, for `npm run fuzz -- deploys`.
import { randomInt } from 'node:crypto'
import { startControlPlane } from '../support/control-plane.ts'
import { simulate } from './play.ts'

/** Gives the number of findings. */
export async function fuzzDeploys(toolbox, { minutes, seed, shrink }) {
  const plane = await startControlPlane(toolbox)
  const [tally, deadline] = [{}, Date.now() + minutes * 60_000]
  let [stories, findings] = [0, 0]
  const player = async () => {
    do {
      stories++
      await simulate(plane, Number(seed ?? randomInt(2 ** 31)), { tally, shrinkFor: shrink * 1000 }).catch(
        (error) => {
          findings++
          console.log(`\n${error.message}`)
        },
      )
    } while (!seed && Date.now() < deadline)
  }
  await Promise.all((seed ? [1] : [1, 2]).map(player)).finally(plane.stop)
  console.log(`\n${stories} stories of deploys, ${findings} findings. Their runs:`)
  for (const ending of Object.keys(tally).sort())
    console.log(`${String(tally[ending]).padStart(9)}  ${ending}`)
  return findings
}
