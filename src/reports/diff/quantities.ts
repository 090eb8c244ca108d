// `0.5` and `500m` are one quantity, and no difference.
import type { Schema } from '../../kube/schema/schema.ts'
import { quantityIn } from '../../kube/syntax/quantity.ts'
import {
  getIn,
  isMap,
  listIn,
  mapIn,
  type Path,
  textIn,
  type Value,
  type ValueMap,
} from '../../yaml/value/values.ts'

/** In a CRD, a quantity is told by the pattern that Kubernetes' generator gives it. */
const isQuantity = (schema: Schema): boolean =>
  schema.format === 'quantity' || (textIn(schema as Value, 'pattern')?.includes('[KMGTPE]i') ?? false)

/** `after`, with each quantity that `before` has too spelt as it is there. */
export function withQuantitiesOf(
  before: ValueMap,
  after: ValueMap,
  schemasAt: (path: Path) => Schema[],
): ValueMap {
  const respelt = (was: Value | undefined, is: Value, path: Path): Value => {
    if (was === undefined || was === is) return is
    if (Array.isArray(is)) {
      const namesake = (item: Value): Value | undefined =>
        listIn(was).find((one) => textIn(item, 'name') && textIn(one, 'name') === textIn(item, 'name'))
      return is.map((item, at) => respelt(namesake(item) ?? getIn(was, [at]), item, [...path, at]))
    }
    if (isMap(is))
      return Object.fromEntries(
        Object.entries(is).map(([key, item]) => [key, respelt(getIn(was, [key]), item, [...path, key])]),
      )
    const amount = quantityIn(is)
    return amount && amount.nanos === quantityIn(was)?.nanos && schemasAt(path).some(isQuantity) ? was : is
  }
  return mapIn(respelt(before, after, []))
}
