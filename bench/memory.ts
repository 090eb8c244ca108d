// A stream that is far larger than the memory that kq may take, into a reader that is slower than kq.
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { hasCorpus } from '../test/support/corpus.ts'
import { memoryGauge } from '../test/support/memory.ts'
import { expectRun, start } from '../test/support/shell.ts'
import { smallObjects, tenMegabytes } from './inputs.ts'
import { isWanted } from './measure.ts'

const SIZE = 500e6
/** In bytes a millisecond. */
const READING_SPEED = 30_000
/** The first keeps every object, so that there is as much to write as to read. */
const FILTERS = ["get --name '*'", 'label a=b']

export async function benchMemory() {
  if (!hasCorpus) return console.log('The stream is made of the corpus: set KQ_SHARED.')
  const block = Buffer.from(`${await smallObjects()}---\n${tenMegabytes()}---\n`)
  for (const filter of FILTERS.filter(isWanted)) {
    const { env, megabytes } = memoryGauge()
    // Without a second command the shell would turn into kq, and hand it this program's peak of memory.
    const { child, done } = start(`kq ${filter}; exit`, { input: null, env })
    const started = performance.now()
    let [sent, received, sentAtFirst] = [0, 0, 0]
    function* chunks() {
      for (let chunk; sent < SIZE || sent % block.length > 0; sent += chunk.length)
        yield (chunk = block.subarray(sent % block.length).subarray(0, 65_536))
    }
    const read = async (texts) => {
      for await (const text of texts) {
        if (received === 0) sentAtFirst = sent
        received += text.length
        const ahead = received / READING_SPEED - (performance.now() - started)
        if (ahead > 0) await sleep(ahead)
      }
    }
    child.stdout.removeAllListeners('data')
    await Promise.all([pipeline(Readable.from(chunks()), child.stdin), read(child.stdout)])
    expectRun(await done, 0)
    const [into, out, first] = [sent, received, sentAtFirst].map((bytes) => (bytes / 1e6).toFixed(1))
    console.log(
      `${filter}, ${into} MB in and ${out} MB out: ${megabytes()} MB of memory, first output after ${first} MB of input`,
    )
  }
}
