// The schemas of Kubernetes kinds, under the names that an API server gives them.
import table from '../kube/tables/types.json' with { type: 'json' }
import { withHeader, type Api } from '../kube/schema/api.ts'
import { mapIn, type ValueMap } from '../yaml/value/values.ts'
import { v3Schema } from './dialects.ts'
import { componentName, refTo, rewrite } from './walk.ts'

const PACKAGES = new Map([
  ['api', 'io.k8s.apimachinery.pkg'],
  ['util', 'io.k8s.apimachinery.pkg'],
  ['pkg', 'io.k8s.apimachinery'],
  ['meta', 'io.k8s.apimachinery.pkg.apis'],
  ['apiextensions', 'io.k8s.apiextensions-apiserver.pkg.apis'],
  ['apiregistration', 'io.k8s.kube-aggregator.pkg.apis'],
])

const TEXT = { type: 'string' }
const INT32 = { type: 'integer', format: 'int32' }
const INT64 = { type: 'integer', format: 'int64' }
const HEADER = { apiVersion: TEXT, kind: TEXT }
const record = (properties: ValueMap): ValueMap => ({ type: 'object', properties })

/** What requests and replies hold besides objects, and so the table lacks. */
const ENVELOPES: Record<string, ValueMap> = {
  'meta.v1.ListMeta': record({ continue: TEXT, remainingItemCount: INT64, resourceVersion: TEXT }),
  'meta.v1.Patch': { type: 'object' },
  'meta.v1.DeleteOptions': record({
    ...HEADER,
    dryRun: { type: 'array', items: TEXT },
    gracePeriodSeconds: INT64,
    preconditions: record({ resourceVersion: TEXT, uid: TEXT }),
    propagationPolicy: TEXT,
  }),
  'meta.v1.Status': record({
    ...HEADER,
    code: INT32,
    details: record({
      causes: { type: 'array', items: record({ field: TEXT, message: TEXT, reason: TEXT }) },
      group: TEXT,
      kind: TEXT,
      name: TEXT,
      retryAfterSeconds: INT32,
      uid: TEXT,
    }),
    message: TEXT,
    metadata: { $ref: 'meta.v1.ListMeta' },
    reason: TEXT,
    status: TEXT,
  }),
  'autoscaling.v1.Scale': record({
    ...HEADER,
    metadata: { $ref: 'meta.v1.ObjectMeta' },
    spec: record({ replicas: INT32 }),
    status: record({ replicas: INT32, selector: TEXT }),
  }),
}

/** Gathers the schemas that are asked for, and all that those refer to. */
export class KubeSchemas {
  readonly all = new Map<string, ValueMap>()

  /** A reference to a type of the table, such as `core.v1.Pod`. */
  type(short: string): ValueMap {
    const name = fullName(short)
    if (!this.all.has(name)) {
      // A type may hold itself.
      this.all.set(name, {})
      this.all.set(name, this.published(ENVELOPES[short] ?? mapIn(table.types as ValueMap, short)))
    }
    return { $ref: refTo('schemas', name) }
  }

  /** A reference to the schema of a kind's objects. */
  object(api: Api): ValueMap {
    const name = nameOf(api)
    const builtIn = builtInType(api)
    if (builtIn) this.type(builtIn)
    else this.all.set(name, this.published((api.schema as ValueMap | undefined) ?? withHeader({})))
    return this.mark(name, api, api.kind.kind)
  }

  list(api: Api): ValueMap {
    const name = `${nameOf(api)}List`
    const items = { type: 'array', items: { $ref: refTo('schemas', nameOf(api)) } }
    const properties = { ...HEADER, items, metadata: this.type('meta.v1.ListMeta') }
    this.all.set(name, { ...record(properties), required: ['items'] })
    return this.mark(name, api, api.listKind)
  }

  private mark(name: string, { kind: { group }, version }: Api, kind: string): ValueMap {
    this.all.set(name, {
      ...this.all.get(name),
      'x-kubernetes-group-version-kind': [{ group, kind, version }],
    })
    return { $ref: refTo('schemas', name) }
  }

  private published(root: ValueMap): ValueMap {
    return rewrite(root, 'schema', ({ $ref, ...schema }) => {
      // A definition may not refer to anything, so its references lead nowhere.
      const isKnown =
        typeof $ref === 'string' && (Object.hasOwn(ENVELOPES, $ref) || Object.hasOwn(table.types, $ref))
      const either = (other: string): ValueMap[] => [{ type: other }, TEXT]
      if (schema['format'] === 'quantity') return { oneOf: either('number') }
      if (schema['format'] === 'int-or-string' && !schema['type']) schema['oneOf'] = either('integer')
      if (schema['x-kubernetes-int-or-string'] && !schema['allOf']) schema['anyOf'] ??= either('integer')
      const whole = schema['x-kubernetes-embedded-resource'] ? this.embedded(schema) : schema
      return v3Schema(isKnown ? { ...whole, ...this.type($ref) } : whole)
    })
  }

  private embedded(schema: ValueMap): ValueMap {
    const whole = withHeader(schema)
    return {
      ...whole,
      properties: { ...mapIn(whole, 'properties'), metadata: this.type('meta.v1.ObjectMeta') },
    }
  }
}

function fullName(short: string): string {
  return `${PACKAGES.get(short.slice(0, short.indexOf('.'))) ?? 'io.k8s.api'}.${short}`
}

function builtInType({ kind, schema }: Api): string | undefined {
  return kind.crd ? undefined : schema?.$ref
}

function nameOf(api: Api): string {
  const builtIn = builtInType(api)
  const domain = (api.kind.group || 'core').split('.').reverse()
  return builtIn ? fullName(builtIn) : componentName([...domain, api.version, api.kind.kind].join('.'))
}
