// What the filters are timed on. Every object has a name of its own, as kustomize and a move to one namespace need.
import { readFileSync } from 'node:fs'
import { collect } from '../src/base/collections.ts'
import { detach } from '../src/kube/stream/lists.ts'
import { parseResources } from '../src/kube/stream/read.ts'
import { textOf } from '../src/kube/stream/write.ts'
import { rename } from '../src/transforms/move/rename.ts'
import { corpusFile, corpusFiles } from '../test/support/corpus.ts'

const resourcesOf = (name) => parseResources(readFileSync(corpusFile(name)), name)

/** Its duplicate keys are more than kustomize reads. */
const LEFT_OUT = 'k8s-examples.yaml'

/** The objects of the corpus, over and over, until there are 10 MB. */
export function tenMegabytes() {
  const all = corpusFiles
    .filter((name) => name !== LEFT_OUT)
    .flatMap(resourcesOf)
    .filter((resource) => resource.isObject && resource.kind !== 'Namespace')
    .map(detach)
  const texts = []
  for (let size = 0; size < 10e6; size += texts.at(-1).length) {
    const resource = all[texts.length % all.length]
    texts.push(resource.with(['metadata', 'name'], `n${texts.length}-${resource.name}`).document.text)
  }
  return texts.join('---\n')
}

/** Copies of the Online Boutique demo, each with its references intact, until there are 5,000 objects. */
export async function smallObjects() {
  const boutique = resourcesOf('online-boutique.yaml').filter((resource) => resource.isObject)
  const copies = []
  while (copies.length * boutique.length < 5000)
    copies.push(textOf(await collect(rename({ suffix: `-${copies.length}` })(boutique))))
  return copies.join('')
}
