// What the scheduler sets aside for one pod.
import { UserError } from '../../base/errors.ts'
import { showPath } from '../../yaml/tree/path-syntax.ts'
import { isCollection, type Path } from '../../yaml/value/values.ts'
import type { Resource } from '../object/resource.ts'
import { larger, parseQuantity, plus, ZERO, type Quantity } from '../syntax/quantity.ts'
import { containerPaths } from './pods.ts'

export type Side = 'requests' | 'limits'
export type Commodity = 'cpu' | 'memory'

function quantityAt(resource: Resource, path: Path): Quantity | undefined {
  const value = resource.get(path) ?? null
  if (value === null) return undefined
  const quantity = isCollection(value) ? undefined : parseQuantity(String(value).trim())
  if (quantity && quantity.nanos >= 0n) return quantity
  const shown = isCollection(value) ? '' : `${JSON.stringify(String(value))} `
  const what = `${showPath(path)}: ${shown}is not a quantity`
  throw new UserError({ ...resource.at(path), what, hint: 'Write one like 500m, 0.5, 128Mi or 1G.' })
}

/** Throws a `UserError` at a quantity that does not parse. */
export function podAmount(resource: Resource, spec: Path, side: Side, commodity: Commodity): Quantity {
  const stated = (owner: Path, which: Side): Quantity | undefined =>
    quantityAt(resource, [...owner, 'resources', which, commodity])
  // The API server makes a missing request equal to the limit.
  const of = (container: Path): Quantity => stated(container, side) ?? stated(container, 'limits') ?? ZERO

  // An init container runs beside the sidecars that started before it, and nothing else.
  let [sidecars, peak] = [ZERO, ZERO]
  for (const container of containerPaths(resource, spec, 'initContainers')) {
    const together = plus(sidecars, of(container))
    if (resource.textAt([...container, 'restartPolicy']) === 'Always') sidecars = together
    peak = larger(peak, together)
  }
  const running = larger(containerPaths(resource, spec, 'containers').map(of).reduce(plus, sidecars), peak)
  const amount = stated(spec, side) ?? (running.nanos > 0n ? running : (stated(spec, 'limits') ?? ZERO))
  const overhead = quantityAt(resource, [...spec, 'overhead', commodity]) ?? ZERO
  // No limit stays no limit.
  return side === 'limits' && amount.nanos === 0n ? amount : plus(amount, overhead)
}
