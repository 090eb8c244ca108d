// Edits in place of a repository that has a file for each of 5,000 objects, and a kustomization for each fifty.
import { parseResources } from '../src/kube/stream/read.ts'
import { hasCorpus } from '../test/support/corpus.ts'
import { memoryGauge } from '../test/support/memory.ts'
import { scratch } from '../test/support/shell.ts'
import { smallObjects } from './inputs.ts'
import { isWanted, time } from './measure.ts'

const EDITS = {
  label: (run) => `label run=r${run}`,
  'set-image': (run) => `set-image --registry mirror-${run}.example`,
  'set-namespace': (run) => `set-namespace space-${run}`,
}

export async function benchTree() {
  if (!hasCorpus) return console.log('The files are made of the corpus: set KQ_SHARED.')
  const files = {}
  for (const [at, { document }] of parseResources(await smallObjects(), 'small')
    .slice(0, 5000)
    .entries()) {
    const dir = `repo/app-${Math.floor(at / 50)}`
    files[`${dir}/${at}.yaml`] = document.text
    files[`${dir}/kustomization.yaml`] =
      `${files[`${dir}/kustomization.yaml`] ?? 'resources:\n'}- ${at}.yaml\n`
  }
  const cwd = scratch(files)
  for (const [name, edit] of Object.entries(EDITS).filter(([title]) => isWanted(title))) {
    const { env, megabytes } = memoryGauge()
    // Without a second command the shell would turn into kq, and hand it this program's peak of memory.
    // sed replaces each file too, so it shows what the disk takes.
    const { kq, sed } = await time(
      { kq: (run) => `kq ${edit(run)} -i -f repo && true`, sed: 'sed -i s/a/a/ repo/*/*' },
      { cwd, env },
    )
    console.log(
      `${name} -i, 5,000 files: ${kq.seconds.toFixed(2)} s, ${megabytes()} MB; sed -i ${sed.seconds.toFixed(2)} s`,
    )
  }
}
