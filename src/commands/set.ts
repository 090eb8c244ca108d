import { command } from '../cli/args/command.ts'
import { MATCH, partWords, splitPair, STREAM } from '../cli/args/flags.ts'
import { ANY_YAML } from '../cli/input/tree.ts'
import { editOptionsOf, runFilter } from '../cli/run/filter.ts'
import { parseFieldValue, set } from '../transforms/fields/set.ts'

export default command({
  meta: { name: 'set', description: 'Set fields by path, in objects or in any YAML' },
  examples: [
    'kq set image.tag=1.10 -i -f values.yaml',
    'kq set @pod.nodeSelector.disk=ssd -f shop.yaml',
    "kq set '@pod.containers[name=web].resources.limits:={memory: 1Gi}' deploy -f shop.yaml",
  ],
  args: {
    fields: {
      type: 'positional',
      multiple: true,
      required: true,
      valueHint: 'PATH=VALUE... [RES]',
      description: 'Fields to set; PATH:=YAML sets a structure. RES is KIND or KIND/NAME',
    },
    ...MATCH,
    ...STREAM,
  },
  run(args, session) {
    const [words, res] = partWords(
      args.fields,
      (word) => word.includes('='),
      'kq set spec.replicas=3 deploy/web',
    )
    if (words.length === 0) splitPair(res ?? '', JSON.stringify(res))
    return runFilter(args, session, set(words.map(parseFieldValue), editOptionsOf(args, res, session)), {
      takes: ANY_YAML,
      editsKustomizations: true,
    })
  },
})
