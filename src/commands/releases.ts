import { CONNECTION, connectionOf } from '../cli/args/cluster-flags.ts'
import { command } from '../cli/args/command.ts'
import { TEXT_OR_JSON } from '../cli/args/flags.ts'
import { SEARCHING } from '../cli/deploy/flags.ts'
import { showRows } from '../cli/terminal/rows.ts'
import { held } from '../deploy/model/record.ts'

export default command({
  meta: { name: 'releases', description: 'List the releases of a namespace' },
  examples: ['kq releases', 'kq releases -A -o json'],
  args: {
    ...SEARCHING,
    all: { type: 'boolean', alias: 'a', description: 'Also those that have been deleted' },
    output: TEXT_OR_JSON,
    ...CONNECTION,
  },
  async run(args, session) {
    const { readReleases } = await import('../deploy/status/releases.ts')
    const options = { connection: connectionOf(args), namespace: args.namespace }
    const found = await readReleases(options, args['all-namespaces'] === true, session.notices)
    const rows = found.flatMap(({ name, namespace, revisions, inventory, timer }) => {
      const last = revisions.at(-1)
      if (!last || (last.status === 'deleted' && !args.all)) return []
      const { revision, status, user, ended, started } = last
      const { chart, appVersion } = revisions.findLast((one) => one.status === 'deployed') ?? last
      const objects = held(inventory).length
      const expires = timer?.state === 'pending' ? timer.due : undefined
      return {
        namespace,
        name,
        revision,
        status,
        objects,
        updated: ended ?? started,
        user,
        expires,
        chart,
        appVersion,
      }
    })
    const columns = [
      'namespace',
      'name',
      'revision',
      'status',
      'objects',
      'updated',
      'user',
      'expires',
      'chart',
      'appVersion',
    ] as const
    return showRows(
      session,
      rows,
      columns,
      `there are no releases${args['all-namespaces'] ? '' : ' in this namespace; -A looks in all'}`,
    )
  },
})
