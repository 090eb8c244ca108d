import { readFileSync } from 'node:fs'
import { corpusFile, corpusFiles, hasCorpus } from '../test/support/corpus.ts'
import { scratch } from '../test/support/shell.ts'
import { race } from './measure.ts'

const read = (name) => readFileSync(corpusFile(name), 'utf8')

/** Whole files of the corpus, in turn, until there are 10 MB. */
function tenMegabytes() {
  const files = []
  for (let size = 0; size < 10e6; size += files.at(-1).length)
    files.push(read(corpusFiles[files.length % corpusFiles.length]))
  return files.join('\n---\n')
}

export async function benchFilters() {
  if (!hasCorpus) return console.log('The filters need the corpus: set KQ_SHARED.')
  const inputs = {
    'the corpus': tenMegabytes(),
    '140 boutiques': Array(140).fill(read('online-boutique.yaml')).join('---\n'),
  }
  for (const [name, text] of Object.entries(inputs)) {
    const options = { cwd: scratch({ 'in.yaml': text }), runs: 5 }
    const on = `${name} (${(Buffer.byteLength(text) / 1e6).toFixed(1)} MB)`
    await race(
      `label, ${on}`,
      { kq: 'kq label a=b <in.yaml', yq: `yq '.metadata.labels.a = "b"' <in.yaml` },
      options,
    )
    await race(
      `get, ${on}`,
      { kq: 'kq get --kind Service <in.yaml', yq: `yq 'select(.kind == "Service")' <in.yaml` },
      options,
    )
  }
}
