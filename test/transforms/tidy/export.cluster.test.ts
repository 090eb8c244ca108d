// neat, fmt and split, on real manifests, judged by kubectl and by a real API server.
import { readFileSync } from 'node:fs'
import * as assert from 'uvu/assert'
import { Client } from '../../../src/cluster/client.ts'
import { resolveConnection } from '../../../src/cluster/connection.ts'
import { discover } from '../../../src/cluster/discovery.ts'
import { unless } from '../../../src/cluster/errors.ts'
import { applyObject, tryCreate } from '../../../src/cluster/objects.ts'
import { normalise } from '../../../src/deploy/manifests/normalise.ts'
import { neat } from '../../../src/index.ts'
import { isBuiltIn } from '../../../src/kube/kinds/kinds.ts'
import { parseResources } from '../../../src/kube/stream/read.ts'
import { toJson } from '../../../src/yaml/value/json.ts'
import { removeAll } from '../../../src/yaml/value/values.ts'
import { eventually, ownClusterSuite } from '../../support/cluster.ts'
import { corpusFile, corpusFiles, hasCorpus } from '../../support/corpus.ts'
import { expectRun, output, scratch } from '../../support/shell.ts'
import { transformText, valuesOf } from '../../support/text.ts'

const suite = ownClusterSuite('exports of real manifests')
const test = hasCorpus ? suite : suite.skip
const read = (name) => readFileSync(corpusFile(name), 'utf8')

/** Without what the server makes anew for each object. */
function comparable(object) {
  const text = toJson(removeAll(object, [['metadata'], ['status']]))
    .replace(/kube-api-access-\w{5}/g, 'token')
    .replace(/(?<=controller-uid":")[^"]*/g, 'uid')
    .replace(/"(nodePort|healthCheckNodePort)":\d+/g, '"$1":0')
  const allocated =
    object.spec?.clusterIP === 'None'
      ? []
      : [
          ['spec', 'clusterIP'],
          ['spec', 'clusterIPs'],
        ]
  return removeAll(JSON.parse(text), allocated)
}

test('the server puts back exactly what neat takes out, for every object that applies', async (cluster) => {
  const client = new Client(resolveConnection({}, cluster.env))
  const discovery = await discover(client)
  await eventually(() => cluster.get('sa/default'))
  let proved = 0
  for (const resource of corpusFiles.flatMap((name) => parseResources(read(name), name))) {
    const endpoint =
      resource.isObject && isBuiltIn(resource.groupKind) && discovery.find(resource.apiVersion, resource.kind)
    if (!endpoint || !resource.name) continue
    const address = {
      endpoint,
      name: resource.name,
      namespace: endpoint.namespaced ? cluster.namespace : undefined,
    }
    const body = removeAll(normalise(resource), [
      ['metadata', 'namespace'],
      ['metadata', 'ownerReferences'],
    ])
    // A dry run returns what storing would. Accounts, which have no defaults, are stored for the pods that need them.
    const dryRun = resource.kind !== 'ServiceAccount'
    const reply = await applyObject(client, address, body, { dryRun }).catch(unless())
    if (reply?.status !== 201) continue
    const [tidy] = valuesOf(await transformText(toJson(reply.body), neat()))
    const afresh = dryRun ? (await tryCreate(client, address, tidy)).body : tidy
    assert.equal(comparable(afresh), comparable(reply.body), resource.where())
    proved++
  }
  client.close()
  assert.ok(proved > 500, `only ${proved} objects applied`)
})

test('an export of a live dump is about as long as its source, and applies to an empty cluster', async (cluster) => {
  const input = await output('kq neat --export', { input: read('live-dump.yaml') })
  assert.ok(input.split('\n').length <= 1.25 * read('online-boutique.yaml').split('\n').length)
  expectRun(await cluster.sh('kq apply --create-namespace --timeout 90s', { input }), 0, [/done: 36 created/])
})

const WITHOUT_DUPLICATES = corpusFiles.filter((name) => name !== 'k8s-examples.yaml')

test('fmt changes no value as kubectl reads it', async () => {
  for (const name of WITHOUT_DUPLICATES) {
    const reading = (filter) =>
      output(
        `${filter} <"${corpusFile(name)}" | kubectl label --local -f - a=b -o json --show-managed-fields | cksum`,
      )
    const [before, ...after] = await Promise.all(['cat', 'kq fmt', 'kq fmt --block'].map(reading))
    assert.equal(after, [before, before], name)
  }
})

test('split changes nothing but the namespaces that it fills', async () => {
  for (const name of WITHOUT_DUPLICATES) {
    const file = corpusFile(name)
    const script = `kq split out -f "${file}" && kq hydrate -n default --no-checksums -f "${file}" | kq diff out`
    assert.is(await output(script, { cwd: scratch() }), '', name)
  }
})

suite.run()
