import { command } from '../cli/args/command.ts'
import { FILES, MATCH, STREAM } from '../cli/args/flags.ts'
import { editOptionsOf, runFilter } from '../cli/run/filter.ts'
import { fix, fixAll } from '../transforms/fix/fix.ts'
import { selectionOf } from '../kube/select/selection.ts'

export default command({
  meta: {
    name: 'fix',
    description: 'Mend removed API versions, wrong types and other faults that have one right answer',
  },
  examples: ['kq fix -i manifests/', 'kq fix --kube-version 1.24 -f shop.yaml'],
  args: {
    ...FILES,
    'kube-version': {
      type: 'string',
      valueHint: 'VERSION',
      description: 'The release to move API versions up to, such as 1.31',
    },
    ...MATCH,
    ...STREAM,
  },
  run(args, session) {
    const options = { ...editOptionsOf(args, undefined, session), kubeVersion: args['kube-version'] }
    return runFilter(args, session, fix(options), {
      editsKustomizations: true,
      inTree:
        async () =>
        ({ documents, builds }) =>
          fixAll(documents, selectionOf({ ...options, crds: [...(options.crds ?? []), ...documents] }), {
            ...options,
            builds,
          }),
    })
  },
})
