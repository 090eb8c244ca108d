// The rules of ResourceQuotas and LimitRanges.
import { keyFault } from '../syntax/names.ts'
import { quantityIn } from '../syntax/quantity.ts'
import { amount, eachKey, eachValue, oneOf, type Check, type Rules } from './checks.ts'
import { resourceNameFault } from './containers.ts'
import { operands } from './metadata.ts'

const COMPUTE = /^((requests|limits)\.)?(cpu|memory|ephemeral-storage)$|^(requests\.)?hugepages-/
const OTHERS =
  `pods services services.nodeports services.loadbalancers replicationcontrollers resourcequotas secrets
  configmaps persistentvolumeclaims requests.storage`.split(/\s+/)
const RISING = ['min', 'defaultRequest', 'default', 'max']

function quotaFault(name: string): string | undefined {
  if (name.includes('/')) return keyFault(name)
  return COMPUTE.test(name) || OTHERS.includes(name) ? undefined : 'is no resource that a quota knows'
}

const limitsInOrder: Check = (item) => {
  for (const [at, lower] of RISING.entries()) {
    for (const entry of item.at(lower).entries()) {
      const least = quantityIn(entry.value)?.nanos ?? 0n
      const isBelow = (key: string): boolean =>
        (quantityIn(item.at(key, entry.step).value)?.nanos ?? least) < least
      const upper = RISING.slice(at + 1).find(isBelow)
      if (upper) entry.fail(`must not be above ${upper}`, 'invalid-quantity')
    }
  }
}

const limitsSuitType: Check = (item) => {
  const type = item.at('type')
  if (!type.text.includes('/')) oneOf('Pod', 'Container', 'PersistentVolumeClaim')(type)
  if (type.text !== 'Pod' && type.text !== 'Container') return
  for (const key of [...RISING, 'maxLimitRequestRatio']) eachKey(resourceNameFault)(item.at(key))
}

export const QUOTA_RULES: Rules = {
  'core.v1.ResourceQuotaSpec': { hard: [eachValue(amount), eachKey(quotaFault)] },
  'core.v1.ScopedResourceSelectorRequirement': { $: operands },
  'core.v1.LimitRangeItem': { $: [limitsSuitType, limitsInOrder] },
}
