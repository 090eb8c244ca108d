// Plays the steps of a story on a real control plane, through a proxy that makes trouble.
import { json } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { gunzipSync } from 'node:zlib'
import { parseAllDocuments } from 'yaml'
import { answer, Cluster, hideGroup } from '../support/cluster.ts'
import { stream } from '../support/objects.ts'
import { randomFrom } from '../support/random.ts'
import { objectOf } from './story.ts'

const unpacked = (one) => JSON.parse(gunzipSync(Buffer.from(one.data.gzip, 'base64')).toString())

export class World {
  trouble = (_seen, _response) => false

  constructor(plane, name) {
    this.plane = plane
    this.cluster = new Cluster(plane, name)
    this.direct = this.cluster.env.KUBECONFIG
    this.group = `${name}.example.com`
  }

  async open() {
    await this.plane.createNamespace(this.cluster.namespace)
    await this.cluster.proxy((seen, response) => this.trouble(seen, response))
  }

  async close() {
    this.cluster.close()
    await this.call('DELETE', `/apis/apiextensions.k8s.io/v1/customresourcedefinitions/widgets.${this.group}`)
    await this.call('DELETE', `/api/v1/namespaces/${this.cluster.namespace}`)
  }

  async call(method, path) {
    return json(await this.plane.request(method, path)).catch(() => ({}))
  }

  /** The objects by name, and each release's record with the streams of its revisions. */
  async snapshot() {
    const at = (api, plural) => `/${api}/namespaces/${this.cluster.namespace}/${plural}`
    const crd = await this.call(
      'GET',
      `/apis/apiextensions.k8s.io/v1/customresourcedefinitions/widgets.${this.group}`,
    )
    const paths = [
      at('api/v1', 'configmaps'),
      at('api/v1', 'secrets'),
      at('api/v1', 'persistentvolumeclaims'),
      at('apis/apps/v1', 'deployments'),
      ...(crd.spec ? [at(`apis/${this.group}/v1`, 'widgets')] : []),
    ]
    const lists = await Promise.all(paths.map((path) => this.call('GET', path)))
    // The server answers so for a moment after a CRD has changed.
    if (lists.some(({ items }) => !items)) return sleep(100).then(() => this.snapshot())
    const all = [...lists.flatMap(({ items }) => items), ...(crd.spec ? [crd] : [])]
    const named = (name) => all.find((one) => one.metadata.name === name)
    const recordOf = (release) => {
      const record = named(`kq.release.${release}`)
      const streamAt = (revision) =>
        parseAllDocuments(unpacked(named(`kq.release.${release}.v${revision}.intent.0`)).manifests).map(
          (one) => one.toJS(),
        )
      return { inventory: [], revisions: [], ...(record && unpacked(record)), streamAt }
    }
    const objects = all.filter(
      ({ metadata }) => !/^(kq\.|kube-root|pre$)/.test(metadata.name) && !metadata.deletionTimestamp,
    )
    return {
      objects: new Map(objects.map((one) => [one.metadata.name, one])),
      a: recordOf('a'),
      b: recordOf('b'),
    }
  }

  /** Gives the object, if kubectl made one. */
  async kubectl({ verb, object: word }) {
    const input = stream(objectOf(word.replace(/^once/, 'plain'), this.group))
    const script = verb === 'create' ? 'kubectl create -f - -o json' : 'kubectl delete -f - --wait=false'
    const { code, stdout } = await this.cluster.sh(script, { input, env: { KUBECONFIG: this.direct } })
    return code === 0 && verb === 'create' ? JSON.parse(stdout) : undefined
  }

  async kq({ by, verb, flags, stream: words, trouble }) {
    const objects = (words ?? []).map((word) => objectOf(word, this.group))
    const command =
      verb === 'rollback'
        ? `rollback ${by} --max-prune 99`
        : `${verb} --release ${by}${verb === 'apply' ? ' --max-prune 99 --allow-empty' : ''}`
    const running = this.cluster.start(
      `KQ_TEST_TIMERS=cache=1s,finalizers=2s exec kq ${command} ${flags.join(' ')} --timeout 8s`,
      objects,
    )
    const raced = []
    this.trouble = troubleMaker(trouble, this.group, {
      kill: () => running.child.kill('SIGKILL'),
      race: async () => void raced.push(await this.kubectl({ verb: 'create', object: trouble.race })),
    })
    const run = await running.done
    this.trouble = () => false
    if (run.code === null) await sleep(200)
    await this.call(
      'DELETE',
      `/apis/coordination.k8s.io/v1/namespaces/${this.cluster.namespace}/leases/kq.release.${by}`,
    )
    return { ...run, objects, raced: raced.filter(Boolean) }
  }
}

function troubleMaker(
  { faults = 0, seed = 0, outage, from, hidesGroup, killAt, raceAt },
  group,
  { kill, race },
) {
  const random = randomFrom(seed)
  let [requests, writes, racing] = [0, 0, Promise.resolve()]
  return async (seen, response) => {
    requests++
    if (seen.writes && writes++ === raceAt) racing = race()
    if (seen.writes) await racing
    if (seen.writes && writes === killAt) setTimeout(() => kill(), random.below(4))
    if (hidesGroup) hideGroup(seen, group)
    if (outage && requests > from && seen.url.includes(outage)) return answer(response, 500)
    if (!random.chance(faults)) return false
    const fault = random.pick(['500', '503', 'drop', 'lose', 'lose', 'delay'])
    if (fault === 'drop') return Boolean(response.destroy())
    if (fault === 'delay') await sleep(random.below(300))
    seen.loseReply = fault === 'lose'
    return /\d/.test(fault) && answer(response, Number(fault))
  }
}
