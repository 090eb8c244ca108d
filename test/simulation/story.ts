// A random sequence of things that two releases and kubectl do to the same few objects. It is plain data, so it can shrink.
import {
  annotated,
  claim,
  configMap,
  definition,
  deployment,
  hook,
  job,
  secret,
  widget,
} from '../support/objects.ts'

const KEEP = { 'helm.sh/resource-policy': 'keep' }
const FIELDS = { size: { type: 'integer' }, backup: { type: 'string' } }

/** By name: the object in one of a few states. `group` is that of the CRD. */
const OBJECTS = {
  c1: (v) => configMap('c1', { v }),
  c2: (v) => configMap('c2', { v, [`only-${v}`]: 'x' }),
  c3: (v) => ({ ...configMap('c3', { v }), ...(v === '2' && { immutable: true }) }),
  kept: (v) => annotated(configMap('kept', { v }), KEEP),
  plain: (v) => secret('plain', { v }),
  once: (v) => annotated(secret('once', { v }), { 'kq.dev/apply': 'once' }),
  data: (v) => (v === '2' ? hook(claim('data'), 'pre-install,pre-upgrade') : claim('data')),
  web: (v) => deployment('web', { image: v === '2' ? 'crash' : `app:${v}` }),
  crd: (v, group) =>
    definition(group, v === '0' ? { size: FIELDS.size } : FIELDS, v === '2' ? ['v2', 'v1'] : ['v1']),
  w1: (v, group) => widget(group, 'w1', { size: Number(v) }),
  w2: (v, group) =>
    widget(group, 'w2', { size: 1, ...(v !== '0' && { backup: v }) }, v === '2' ? 'v2' : 'v1'),
  pre: () => hook(configMap('pre'), 'pre-install,pre-upgrade,pre-rollback,pre-delete'),
  post: (v) => hook(job('post', { image: v === '2' ? 'crash' : 'app' }), 'post-install,post-upgrade'),
}
const ORDINARY = ['c1', 'c2', 'c3', 'plain', 'once', 'data', 'w1', 'w2']

/** `c1=2` is the object c1 in its state 2. */
export const objectOf = (word, group) => OBJECTS[word.split('=')[0]](word.split('=')[1], group)

function streamOf(random, favourites) {
  const names = Object.keys(OBJECTS).filter((name) => random.chance(favourites.includes(name) ? 0.75 : 0.08))
  const state = (name) => (name === 'crd' ? random.pick([0, 1, 1, 2]) : random.pick([0, 0, 0, 1, 1, 1, 2]))
  const hasWidgets = names.some((name) => /^w\d/.test(name))
  return [...new Set([...(hasWidgets && random.chance(0.8) ? ['crd'] : []), ...names])].map(
    (name) => `${name}=${state(name)}`,
  )
}

const byKubectl = (random) => ({
  verb: random.pick(['create', 'create', 'delete']),
  object: `${random.pick(ORDINARY)}=${random.below(2)}`,
})

function troubleOf(random) {
  return random.pick([
    {},
    {},
    {},
    { faults: random.pick([0.05, 0.3]), seed: random.below(1e6) },
    {
      outage: random.pick(['configmaps', 'secrets/once', 'widgets', 'customresourcedefinitions']),
      from: random.below(25),
    },
    { hidesGroup: true },
    { killAt: 1 + random.below(10) },
    { raceAt: random.below(3), race: `${random.pick(ORDINARY)}=0` },
  ])
}

export function storyOf(random, length = 16) {
  const names = Object.keys(OBJECTS)
  const favourites = { a: names.filter(() => random.chance(0.55)) }
  favourites.b = names.filter((name) =>
    random.chance(favourites.a.includes(name) && !/crd|pre|post/.test(name) ? 0.1 : 0.6),
  )
  return Array.from({ length }, (_, at) => {
    if (random.chance(0.15)) return { by: 'kubectl', ...byKubectl(random) }
    const by = random.pick(['a', 'a', 'b'])
    const verb =
      at < 4 ? 'apply' : random.pick(['apply', 'apply', 'apply', 'apply', 'rollback', 'rollback', 'delete'])
    const odds = {
      '--prune-all': 0.2,
      '--no-preflight': 0.15,
      ...(verb !== 'delete' && { '--atomic': 0.4, '--adopt': 0.2, '--recreate': 0.4 }),
    }
    const flags = Object.keys(odds).filter((flag) => random.chance(odds[flag]))
    return {
      by,
      verb,
      flags,
      ...(verb === 'apply' && { stream: streamOf(random, favourites[by]) }),
      trouble: troubleOf(random),
    }
  })
}
