// Times kq beside its peers in one run, and prints ratios:   npm run bench [-- PART-OF-A-TITLE…]
import { cpus, totalmem } from 'node:os'
import { findToolbox, HOW_TO_GET } from '../test/support/toolbox.ts'

const toolbox = findToolbox()
if (!toolbox) throw new Error(`The peers are missing. ${HOW_TO_GET}`)
// The helpers put this folder on the PATH of what they run, and read it as they load.
process.env.K8S_BIN = toolbox
const [{ benchFilters }, { benchApply }] = await Promise.all([import('./filters.ts'), import('./apply.ts')])

console.log(
  `Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`,
)
await benchFilters()
await benchApply(toolbox)
