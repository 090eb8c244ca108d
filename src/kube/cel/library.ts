// The functions that Kubernetes adds to CEL. A rule that calls any other is reported as not checked.
import { Environment } from '@marcbachmann/cel-js'
import { Address, Link, NETWORK, Range } from './network.ts'
import { AMOUNTS, Amount, Semver } from './amounts.ts'
import { Format, STRINGS } from './strings.ts'
import { LISTS } from './lists.ts'

export function kubernetesEnvironment({ unlistedVariablesAreDyn = false } = {}): Environment {
  // oxlint-disable-next-line no-extraneous-class -- the library tells types apart by their constructors
  class Sets {}
  const environment = new Environment({
    enableOptionalTypes: true,
    homogeneousAggregateLiterals: false,
    unlistedVariablesAreDyn,
  })
    .registerVariable('self', 'dyn')
    .registerVariable('oldSelf', 'optional<dyn>')
    .registerType('Quantity', Amount)
    .registerType('Semver', Semver)
    .registerType('Format', Format)
    .registerType('IP', Address)
    .registerType('CIDR', Range)
    .registerType('URL', Link)
    .registerType('Sets', Sets)
    .registerConstant('sets', 'Sets', new Sets())
    .registerOperator('Quantity == Quantity', (a: Amount, b: Amount) => a.compareTo(b) === 0n)
    .registerOperator('Semver == Semver', (a: Semver, b: Semver) => a.compareTo(b) === 0n)
    .registerOperator('IP == IP', (a: Address, b: Address) => a.text === b.text)
    .registerOperator('CIDR == CIDR', (a: Range, b: Range) => a.toString() === b.toString())
  for (const [signature, handler] of Object.entries({ ...STRINGS, ...LISTS, ...AMOUNTS, ...NETWORK }))
    environment.registerFunction(signature, handler as (...args: unknown[]) => unknown)
  return environment
}
