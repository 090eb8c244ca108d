import { readdirSync, readFileSync } from 'node:fs'
import * as assert from 'uvu/assert'
import { manifestOf } from '../../../src/deploy/manifests/manifest.ts'
import { test } from 'uvu'
import { withMlpAnnotations } from '../../../src/deploy/mlp/annotations.ts'
import { deployChecksum } from '../../../src/deploy/mlp/checksums.ts'
import { readinessOf } from '../../../src/kube/live/readiness.ts'
import { parseResources } from '../../../src/kube/stream/read.ts'
import { hasPeers, peerFile } from '../../support/corpus.ts'

const withPeers = hasPeers ? test : test.skip
const read = (...path) =>
  parseResources(readFileSync(peerFile(...path)), 'peer').find(({ isObject }) => isObject)
const NOW = new Date('1969-12-31T00:00:00Z')
const annotationsOf = (object) => (object.spec.template ?? object).metadata.annotations ?? {}

function annotate(folder, name, { others = [], preset = { smart: true }, live = 'absent' } = {}) {
  const steps = [name, ...others].map((one, at) => ({
    ...manifestOf(read('mlp/extensions', folder, `${one}.yaml`)),
    live: at === 0 ? live : 'absent',
  }))
  return [
    withMlpAnnotations(steps, preset, NOW)[0].body,
    read('mlp/extensions', folder, `expected-${name}.yaml`).get(),
  ]
}

withPeers("the checksums are mlp's", () => {
  for (const name of ['deployment', 'sts', 'daemonset', 'pod']) {
    const [actual, expected] = annotate('dependency-mutator', name, {
      others: ['configmap', 'secret', 'cm-other-namespace'],
    })
    assert.equal(actual, expected, name)
  }
  const expected = annotationsOf(read('mlp/deploy/expectations/deployment.yaml').get())
  assert.is(deployChecksum(NOW), expected['mia-platform.eu/deploy-checksum'])
})

withPeers('the deploy types stamp what mlp stamps', () => {
  const forced = { smart: true, restartUnversioned: true }
  const live = read('mlp/extensions/deploy-mutator/remote-status.yaml').get()
  for (const [name, options] of [
    ['deployment', { preset: { smart: false } }],
    ['sts', {}],
    ['daemonset', { preset: forced }],
    ['pod', { preset: forced }],
    ['deployment-smart', { preset: forced }],
    ['deployment-smart-remote', { preset: forced, live }],
  ]) {
    const [actual, expected] = annotate('deploy-mutator', name, options)
    assert.equal(
      actual,
      JSON.parse(JSON.stringify(expected).replace('test-identifier', deployChecksum(NOW))),
      name,
    )
  }
})

withPeers('external secrets are ordered as mlp orders them', () => {
  for (const name of ['external-secret', 'deployment', 'sts', 'daemonset', 'pod']) {
    const others = ['external-secret', 'external-secret-secret-name', 'store'].filter(
      (other) => other !== name,
    )
    const order = annotate('externalsecret-mutator', name, { others }).map(({ metadata }) =>
      metadata.annotations?.['config.kubernetes.io/depends-on'].split(',').sort(),
    )
    assert.equal(order[0], order[1], name)
  }
})

withPeers("readiness agrees with jpl's and mlp's pollers", () => {
  const NAMES = {
    ready: 'Current',
    'in-progress': 'InProgress',
    pending: 'InProgress',
    failing: 'Failed',
    failed: 'Failed',
  }
  const statusOf = (...path) => {
    const resource = read(...path)
    const { state, reason } = readinessOf(resource.groupKind, resource.get())
    return reason === 'being deleted' ? 'Terminating' : NAMES[state]
  }
  const expected = JSON.parse(readFileSync(peerFile('jpl/poller/expected.json'), 'utf8'))
  assert.equal(
    Object.fromEntries(Object.keys(expected).map((file) => [file, statusOf('jpl/poller', file)])),
    // kq waits for a Job that has been resumed, and for the first pods of an OnDelete StatefulSet.
    { ...expected, 'jobSuspended.yaml': 'InProgress', 'stsOnDelete.yaml': 'InProgress' },
  )
  for (const file of readdirSync(peerFile('mlp/extensions/custom-pollers'))) {
    const status = file.includes('true')
      ? 'Current'
      : file.includes('terminating')
        ? 'Terminating'
        : 'InProgress'
    assert.is(statusOf('mlp/extensions/custom-pollers', file), status, file)
  }
})

test.run()
