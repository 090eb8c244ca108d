// Random kustomize trees, in which every patch, pin and replica count applies to something.
import { configMap, deployment, inNamespace, object, rbac, service, stream } from './objects.ts'

const REPOSITORIES = ['ghcr.io/acme/web', 'nginx', 'quay.io/acme/worker']
const DIGEST = `sha256:${'a'.repeat(64)}`

/** Gives the files, and the folders that build. Every prefix is `pN-`. */
export function randomTree({ chance, pick, times, below }) {
  const files = {}
  const apps = ['web', 'api', 'jobs'].slice(0, 1 + below(3))
  const written = chance(0.4) ? 'old' : undefined
  const placed = (one) => (written ? inNamespace(written, one) : one)
  const image = () => pick(REPOSITORIES) + pick(['', ':1', ':1', `:1@${DIGEST}`])
  const isGenerated = chance(0.4)
  let serial = 0

  const objectsOf = (app) =>
    [
      deployment(app, {
        image: image(),
        serviceAccountName: app,
        container: { envFrom: [{ configMapRef: { name: 'settings' } }] },
      }),
      service(app),
      object('v1', 'ServiceAccount', app),
      rbac('RoleBinding', app, {
        roleRef: { apiGroup: 'rbac.authorization.k8s.io', kind: 'ClusterRole', name: 'view' },
        subjects: [{ kind: 'ServiceAccount', name: app, namespace: written }],
      }),
    ].map(placed)

  /** `seen` is the namespace that the objects have where the patch applies. */
  const patchIn = (dir, seen) => {
    const [app, mark] = [pick(apps), `m${++serial}`]
    const namespace = pick([written, seen])
    const container = pick([
      { name: 'app', image: image() },
      { name: `side-${mark}`, image: image() },
      {
        name: 'app',
        env: [{ name: mark, valueFrom: { configMapKeyRef: { name: 'settings', key: 'key' } } }],
      },
    ])
    const merge = (name) =>
      object('apps/v1', 'Deployment', name, {
        metadata: { namespace, annotations: { [mark]: 'x' } },
        spec: { template: { spec: { containers: [container] } } },
      })
    const operations = [
      pick([
        {
          op: 'add',
          path: '/spec/template/spec/containers/-',
          value: { name: `more-${mark}`, image: image() },
        },
        { op: 'replace', path: '/spec/template/spec/containers/0/image', value: image() },
        {
          op: 'add',
          path: '/spec/template/spec/volumes',
          value: [{ name: mark, configMap: { name: 'settings' } }],
        },
        { op: 'replace', path: '/spec/template/spec/serviceAccountName', value: pick(apps) },
      ]),
    ]
    const name = pick([app, app, `${app}.*`, `${app}|api`, undefined])
    const target = { kind: 'Deployment', name, namespace: chance(0.3) ? namespace : undefined }
    const [text, rest] = pick([
      [stream(merge(app)), {}],
      [stream(merge('any')), { target }],
      [JSON.stringify(operations, null, 1), { target }],
    ])
    if (chance(0.5)) return { ...rest, patch: text }
    files[`${dir}/${mark}.yaml`] = text
    return { ...rest, path: `${mark}.yaml` }
  }

  const pins = () =>
    REPOSITORIES.filter(() => chance(0.4)).map((name) => ({
      name,
      ...pick([
        { newTag: `v${++serial}` },
        { digest: DIGEST },
        { newName: 'eu.example/own/app' },
        { newName: 'eu.example/own/app', newTag: '1.10' },
      ]),
    }))

  const layer = (dir, seen, fields) => {
    const [app, own] = [pick(apps), fields.namespace ?? seen]
    const kustomization = {
      ...fields,
      patches: times(2, () => patchIn(dir, seen)),
      images: pins(),
      replicas: chance(0.4) ? [{ name: app, count: ++serial }] : undefined,
      replacements: chance(0.3)
        ? [
            {
              source: {
                kind: 'Service',
                name: app,
                namespace: pick([own, undefined]),
                fieldPath: 'spec.ports.0.port',
              },
              targets: [
                {
                  select: { kind: 'Deployment', name: pick(apps) },
                  fieldPaths: ['spec.minReadySeconds'],
                  options: { create: true },
                },
              ],
            },
          ]
        : undefined,
    }
    files[`${dir}/kustomization.yaml`] = stream(kustomization)
    return own
  }

  for (const app of apps) files[`base/${app}.yaml`] = stream(objectsOf(app))
  if (!isGenerated) files['base/settings.yaml'] = stream(placed(configMap('settings')))
  const generator = (more) =>
    isGenerated
      ? [{ name: 'settings', namespace: written, literals: [`key=${++serial}`], ...more }]
      : undefined
  const inBase = layer('base', written, {
    resources: Object.keys(files).map((path) => path.slice('base/'.length)),
    namespace: chance(0.3) ? 'old' : undefined,
    configMapGenerator: generator(),
  })
  layer('extra', inBase, { apiVersion: 'kustomize.config.k8s.io/v1alpha1', kind: 'Component' })
  const overlays = ['dev', 'prod'].map((dir, at) => {
    layer(dir, inBase, {
      resources: ['../base'],
      components: chance(0.4) ? ['../extra'] : undefined,
      namespace: pick([undefined, 'old', dir]),
      namePrefix: chance(0.3) ? `p${at}-` : undefined,
      configMapGenerator: chance(0.5) ? generator({ behavior: 'merge' }) : undefined,
    })
    return dir
  })
  return { files, builds: ['base', ...overlays], apps }
}
