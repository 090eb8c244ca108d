// Small objects for tests, and streams of them.
import { printDocument } from '../../src/yaml/edit/print.ts'

export const stream = (...objects) =>
  objects
    .flat()
    .map((object) =>
      typeof object === 'string' ? object : printDocument(JSON.parse(JSON.stringify(object))),
    )
    .join('---\n')

export const object = (apiVersion, kind, name, fields = {}) => ({
  apiVersion,
  kind,
  ...fields,
  metadata: { name, ...fields.metadata },
})

export const annotated = (base, annotations) => ({ ...base, metadata: { ...base.metadata, annotations } })
export const inNamespace = (namespace, base) => ({ ...base, metadata: { ...base.metadata, namespace } })
export const configMap = (name, data = { key: 'value' }) => object('v1', 'ConfigMap', name, { data })
export const configMaps = (names, data?) => names.split(' ').map((name) => configMap(name, data))
export const secret = (name, stringData) => object('v1', 'Secret', name, { stringData })
export const rbac = (kind, name, fields) => object('rbac.authorization.k8s.io/v1', kind, name, fields)

export const podSpec = ({ image = 'app:1', container, ...pod } = {}) => ({
  containers: [{ name: 'app', image, ...container }],
  ...pod,
})

export const pod = (name, options?) => object('v1', 'Pod', name, { spec: podSpec(options) })

export const workload = (kind, name, { spec, ...options } = {}) =>
  object('apps/v1', kind, name, {
    spec: {
      selector: { matchLabels: { app: name } },
      template: { metadata: { labels: { app: name } }, spec: podSpec(options) },
      ...spec,
    },
  })

export const deployment = (name, options?) => workload('Deployment', name, options)

export const job = (name, { spec, ...options } = {}) =>
  object('batch/v1', 'Job', name, {
    spec: { backoffLimit: 0, template: { spec: podSpec({ restartPolicy: 'Never', ...options }) }, ...spec },
  })

export const service = (name, spec = {}) =>
  object('v1', 'Service', name, { spec: { selector: { app: name }, ports: [{ port: 80 }], ...spec } })

export const hook = (base, events, more = {}) => annotated(base, { 'helm.sh/hook': events, ...more })

export function definition(group, properties = { size: { type: 'integer' } }, versions = ['v1']) {
  const schema = { openAPIV3Schema: { type: 'object', properties: { spec: { type: 'object', properties } } } }
  return object('apiextensions.k8s.io/v1', 'CustomResourceDefinition', `widgets.${group}`, {
    spec: {
      group,
      scope: 'Namespaced',
      names: { kind: 'Widget', plural: 'widgets' },
      versions: versions.map((name, index) => ({ name, served: true, storage: index === 0, schema })),
    },
  })
}

export const widget = (group, name, spec = { size: 1 }, version = 'v1') =>
  object(`${group}/${version}`, 'Widget', name, { spec })

export const claim = (name) =>
  object('v1', 'PersistentVolumeClaim', name, {
    spec: { accessModes: ['ReadWriteOnce'], resources: { requests: { storage: '1Gi' } } },
  })

/** Gives the user `nobody` a role in the namespace that it is applied to. */
export const binding = (kind, name) =>
  rbac('RoleBinding', `nobody-${name}`, {
    roleRef: { apiGroup: 'rbac.authorization.k8s.io', kind, name },
    subjects: [{ apiGroup: 'rbac.authorization.k8s.io', kind: 'User', name: 'nobody' }],
  })

export const appliedOnce = (base) => annotated(base, { 'kq.dev/apply': 'once' })
