import { readFileSync } from 'node:fs'
import { corpusFile, corpusFiles, hasCorpus } from '../test/support/corpus.ts'
import { output, scratch } from '../test/support/shell.ts'
import { race } from './measure.ts'

const OWN_LABEL = '.metadata.labels.a = "b"'
/** What `kq label a=b` does to built-in kinds. */
const LABEL = `${OWN_LABEL} | (select(.spec.template.spec != null) | .spec.template.metadata.labels.a) = "b"`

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
    const options = { cwd: scratch({ 'in.yaml': text }), runs: 7 }
    const on = `${name} (${(Buffer.byteLength(text) / 1e6).toFixed(1)} MB)`
    await race(
      `label, ${on}`,
      {
        kq: 'kq label a=b <in.yaml',
        yq: `yq '${LABEL}' <in.yaml`,
        'yq without templates': `yq '${OWN_LABEL}' <in.yaml`,
      },
      options,
    )
    await race(
      `get, ${on}`,
      { kq: 'kq get --kind Service <in.yaml', yq: `yq 'select(.kind == "Service")' <in.yaml` },
      options,
    )
  }
  const cwd = scratch({ 'in.yaml': read('kube-prometheus.yaml') })
  await output('kq label a=b <in.yaml >edited.yaml', { cwd })
  const contenders = { kq: 'kq diff in.yaml edited.yaml; test $? = 1', 'yq printing one': 'yq . in.yaml' }
  await race('diff, kube-prometheus with every object edited', contenders, { cwd, runs: 7 })
}
