import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { orderOf } from '../../../src/deploy/manifests/order.ts'
import {
  annotated,
  configMap,
  definition,
  deployment,
  hook,
  job,
  object,
  widget,
} from '../../support/objects.ts'
import { namesOf, placed } from '../../support/planning.ts'

const inWave = (wave, base) => annotated(base, { 'argocd.argoproj.io/sync-wave': String(wave) })
const after = (other, base) => annotated(base, { 'config.kubernetes.io/depends-on': other })
const webhook = object('admissionregistration.k8s.io/v1', 'ValidatingWebhookConfiguration', 'webhook')

function shown(objects) {
  const { foundations, waves } = orderOf(placed(objects))
  return [namesOf(foundations), ...waves.map((batches) => batches.map(namesOf).join(', '))].join(' | ')
}

for (const [name, objects, order] of [
  [
    'kinds go by their tiers',
    [
      webhook,
      widget('example.com', 'w'),
      deployment('web'),
      configMap('c'),
      object('v1', 'ServiceAccount', 'sa'),
    ],
    ' | sa, c, web, w, webhook',
  ],
  [
    'Namespaces and CRDs go first, whatever their wave',
    [configMap('c'), inWave(5, object('v1', 'Namespace', 'n')), definition('example.com')],
    'n widgets.example.com | c',
  ],
  [
    'waves go from the lowest',
    [inWave(10, configMap('c')), inWave(-1, deployment('web')), inWave(2, configMap('d'))],
    ' | web | d | c',
  ],
  [
    'a dependency outweighs the tier',
    [after('apps/Deployment/web', configMap('c')), deployment('web')],
    ' | web, c',
  ],
  ['hooks are left out', [hook(job('j'), 'pre-install'), configMap('c')], ' | c'],
])
  test(name, () => assert.is(shown(objects), order))

for (const [name, objects, message] of [
  [
    'a cycle',
    [after('/ConfigMap/b', configMap('a')), after('/ConfigMap/a', configMap('b'))],
    /ConfigMap\/a -> ConfigMap\/b -> ConfigMap\/a/,
  ],
  [
    'a dependency on a later wave',
    [after('/ConfigMap/b', configMap('a')), inWave(1, configMap('b'))],
    /in wave 1, which is a cycle/,
  ],
  ['a dependency outside the stream', [after('/ConfigMap/b', configMap('a'))], /not in the stream/],
])
  test(`${name} is refused`, () => assert.throws(() => shown(objects), message))

test.run()
