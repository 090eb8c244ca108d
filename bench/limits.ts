// How soon input past each limit is refused.
import { memoryGauge } from '../test/support/memory.ts'
import { OVERSIZED } from '../test/support/oversized.ts'
import { isWanted, time } from './measure.ts'

export async function benchLimits() {
  for (const [name, [script]] of Object.entries(OVERSIZED).filter(([title]) => isWanted(title))) {
    const { env, megabytes } = memoryGauge()
    const { kq } = await time({ kq: `${script}; test $? = 2` }, { runs: 1, env })
    console.log(`${name}: refused in ${kq.seconds.toFixed(1)} s and ${megabytes()} MB`)
  }
}
