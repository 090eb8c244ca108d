import { command } from '../cli/args/command.ts'
import { checkOut, OUT } from '../cli/args/out.ts'
import { runKustomize } from '../cli/input/producer.ts'
import { writeStream } from '../cli/run/filter.ts'
import { writeFiles } from '../cli/write/write-files.ts'
import { parseResources } from '../kube/stream/read.ts'

const RESTRICTORS: Record<string, string> = {
  rootOnly: 'LoadRestrictionsRootOnly',
  none: 'LoadRestrictionsNone',
}

export default command({
  meta: { name: 'kustomize', description: 'Build a folder with your kustomize, or else with kubectl' },
  examples: ['kq kustomize overlays/prod', 'kq kustomize overlays/prod --enable-helm --out all.yaml'],
  args: {
    dir: { type: 'positional', required: false, default: '.', description: 'The folder' },
    out: { ...OUT, valueHint: 'FILE', description: 'Write the stream to a file' },
    'load-restrictor': {
      type: 'string',
      valueHint: 'rootOnly|none',
      description: 'Whether files outside the folder may be read',
    },
    'enable-helm': { type: 'boolean', description: 'Let kustomize run Helm' },
    'helm-command': { type: 'string', valueHint: 'PROGRAM', description: 'In place of helm' },
    'helm-api-versions': {
      type: 'string',
      multiple: true,
      commas: true,
      valueHint: 'VERSION',
      description: 'For Capabilities.APIVersions',
    },
    'helm-kube-version': {
      type: 'string',
      valueHint: 'VERSION',
      description: 'For Capabilities.KubeVersion',
    },
  },
  async run(args, session) {
    const out = checkOut(args.out)
    const restrictor = args['load-restrictor']
    const values = {
      'load-restrictor':
        restrictor && Object.hasOwn(RESTRICTORS, restrictor) ? RESTRICTORS[restrictor] : restrictor,
      'enable-helm': args['enable-helm'],
      'helm-command': args['helm-command'],
      'helm-api-versions': args['helm-api-versions'],
      'helm-kube-version': args['helm-kube-version'],
    }
    const flags = Object.entries(values).flatMap(([name, given]) =>
      [given ?? []].flat().map((value) => `--${name}=${value}`),
    )
    const bytes = Buffer.concat(await runKustomize(args.dir, flags))
    if (out === undefined) await writeStream(parseResources(bytes, `kustomize ${args.dir}`), session)
    else writeFiles([{ path: out, bytes }])
  },
})
