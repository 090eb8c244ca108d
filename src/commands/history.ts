import { parseCount } from '../base/count.ts'
import { CONNECTION, connectionOf } from '../cli/args/cluster-flags.ts'
import { command } from '../cli/args/command.ts'
import { TEXT_OR_JSON } from '../cli/args/flags.ts'
import { HOME } from '../cli/deploy/flags.ts'
import { writeStream } from '../cli/run/filter.ts'

export default command({
  meta: { name: 'history', description: 'List the revisions of a release, or print one' },
  examples: ['kq history shop', 'kq history shop --revision 1 | kq images', 'kq history shop --events'],
  args: {
    name: { type: 'positional', required: true, description: 'The release' },
    revision: {
      type: 'string',
      valueHint: 'N',
      description: 'Print its manifests as a stream, Secrets included',
    },
    events: { type: 'boolean', description: 'Print the states and events of that revision, or of the last' },
    ...HOME,
    output: { ...TEXT_OR_JSON, options: ['text', 'json', 'yaml'], description: 'The format; yaml is text' },
    ...CONNECTION,
  },
  async run(args, session) {
    const number = args.revision === undefined ? undefined : parseCount(args.revision, '--revision', 1)
    const options = { connection: connectionOf(args), namespace: args.namespace }
    const { readEvents, readRevisions, readStream } = await import('../deploy/status/releases.ts')
    if (args.events) {
      const { showEvents } = await import('../cli/deploy/history-output.ts')
      return showEvents(await readEvents(args.name, number, options), session)
    }
    if (number !== undefined) return writeStream(await readStream(args.name, number, options), session)
    const { showRevisions } = await import('../cli/deploy/history-output.ts')
    return showRevisions(await readRevisions(args.name, options), session)
  },
})
