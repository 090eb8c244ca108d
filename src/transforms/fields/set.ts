import { type Selection } from '../../kube/select/selection.ts'
import { type Given, type FieldValue, valueFrom } from './field-values.ts'
import { type FieldOptions, settleAliases } from './aliases.ts'
import { MISSING } from '../../kube/cel/expression.ts'
import { type ObjectExpression, objectExpression } from '../../kube/select/object-expression.ts'
import { type Reach, editThrough } from '../../kube/select/inner-text.ts'
import { Resource } from '../../kube/object/resource.ts'
import { type Transform, wantsAnyYaml, whole } from '../transform.ts'
import { UserError, gather } from '../../base/errors.ts'
import type { Value } from '../../yaml/value/values.ts'
import { celValueOf, valueOfCel } from '../../kube/cel/values.ts'
import { checkEdits } from '../move/identities.ts'
import { counted } from '../../base/words.ts'
import { dottedKeyHint, reviewer } from './review.ts'
import { objectOf } from '../../kube/stream/write.ts'
import { parsePath, type FieldPath, locate } from '../../kube/select/paths.ts'
import { remember } from '../../base/collections.ts'
import { schemasOf } from '../../kube/schema/schema.ts'
import { displace } from './displace.ts'

interface Order {
  field: FieldValue
  path: FieldPath
  expression: ObjectExpression | undefined
}

/** Sets fields, and creates the maps that are missing. Without a matcher, it edits any YAML. */
export function set(fields: readonly FieldValue[], options: FieldOptions = {}): Transform {
  const orders = fields.map((field) => ({
    field,
    path: parsePath(field.path),
    expression: 'expr' in field ? objectExpression(field.expr, '--expr', ['self', 'stream']) : undefined,
  }))
  return whole(options, (all, selection) => {
    const { matcher, catalog } = selection
    const wanted = new Set(
      all.length === 1 && all[0]?.isBlank && !matcher.explicit ? all : all.filter(wantsAnyYaml(selection)),
    )
    const setter = new Setter(all, selection, options)
    const review = reviewer(catalog, options)
    const edited = gather(all, (resource) =>
      wanted.has(resource)
        ? review(
            resource,
            orders.reduce((result, order) => setter.apply(result, order), resource),
          )
        : resource,
    )
    checkEdits(all, edited)
    if (wanted.size > 0 || !matcher.explicit) setter.finish(orders)
    return edited
  })
}

/** Carries out orders, and remembers how far each has reached. */
class Setter {
  private readonly all: readonly Resource[]
  private readonly selection: Selection
  private readonly options: FieldOptions
  private readonly used = new Set<Order>()
  /** The files of the documents that did not have the path. */
  private readonly gaining = new Map<Order, string[]>()
  /** The documents for which an expression read a field that is not there. */
  private readonly lacking = new Map<Order, Resource[]>()
  private stream: unknown

  constructor(all: readonly Resource[], selection: Selection, options: FieldOptions) {
    this.all = all
    this.selection = selection
    this.options = options
  }

  apply(object: Resource, order: Order): Resource {
    const { catalog } = this.selection
    const reach: Reach = (resource, fieldPath) => {
      const schemasAt = schemasOf(resource, catalog)
      const assignments = locate(resource, fieldPath, true).flatMap((path) => {
        const given = this.given(order, object, () => resource.get(path) ?? null)
        return given ? [{ path, value: valueFrom(given, { resource, path, schemasAt }) }] : []
      })
      if (assignments.length > 0) this.used.add(order)
      if (assignments.some(({ path }) => !resource.has(path)))
        remember(this.gaining, order, () => []).push(object.origin.file)
      try {
        const edited = displace(resource, resource.withAll(assignments), catalog, this.options)
        return order.path.inner ? settleAliases(resource, edited, this.options) : edited
      } catch (error) {
        const hint = dottedKeyHint(resource, catalog, assignments[0]?.path ?? [])
        throw error instanceof UserError && hint
          ? new UserError(error.faults.map((fault) => ({ ...fault, hint })))
          : error
      }
    }
    return editThrough(object, order.path, reach, true)
  }

  finish(orders: readonly Order[]): void {
    const { warn, note } = this.options
    const { explicit } = this.selection.matcher
    for (const order of orders) {
      const { text } = order.path
      const [files, [first, ...others]] = [this.gaining.get(order) ?? [], this.lacking.get(order) ?? []]
      const { size } = new Set(files)
      if (size > 1 && !explicit)
        note?.(
          `${text} is new in ${counted(files.length, 'document')} of ${size} files; a matcher would narrow that`,
        )
      if (first && (explicit || !this.used.has(order)))
        warn?.({
          ...first.at(),
          what: `${text} was not set${others.length > 0 ? ` here and in ${others.length} more places` : ''}, since --expr reads a field that is not there`,
          hint: 'Check its spelling, or give a default, as in: spec.?replicas.orValue(1)',
        })
      else if (!this.used.has(order))
        warn?.({
          what: `${text} leads nowhere, so it was not set`,
          hint: 'Check its list items and wildcards.',
        })
    }
  }

  private given(order: Order, object: Resource, old: () => Value): Given | undefined {
    const { field, expression } = order
    if (!('expr' in field)) return field
    const result = expression?.(object, (value) => (value === MISSING ? undefined : valueOfCel(value)), {
      self: () => celValueOf(old()),
      stream: () => (this.stream ??= celValueOf(this.all.filter(({ isObject }) => isObject).map(objectOf))),
    })
    if (result === undefined) remember(this.lacking, order, () => []).push(object)
    return result === undefined ? undefined : { path: field.path, append: field.append, result }
  }
}
