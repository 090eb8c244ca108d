// Reads ValidatingAdmissionPolicies, and refuses what the server would.
import { Field } from '../../kube/rules/field.ts'
import { type Path, type ValueMap, listIn, mapIn, textIn } from '../../yaml/value/values.ts'
import { type PolicyExpression, inlined, policyExpression } from './policy-expression.ts'
import { Resource } from '../../kube/object/resource.ts'
import { checkBuiltIn } from '../../kube/validity/built-in.ts'
import { objectOf } from '../../kube/stream/write.ts'
import { refuse } from '../../base/errors.ts'
import { showPath } from '../../yaml/tree/path-syntax.ts'

interface Validation {
  holds: PolicyExpression
  message: string
  makeMessage: PolicyExpression | undefined
}

export interface Rule {
  source: Resource
  spec: ValueMap
  conditions: PolicyExpression[]
  validations: Validation[]
}

export const ADMISSION_POLICY = 'ValidatingAdmissionPolicy'
export const BINDING = 'ValidatingAdmissionPolicyBinding'

/** A misspelt field would change the verdict, so it is refused. */
export function checkShape(source: Resource): void {
  const root = Field.of(objectOf(source))
  checkBuiltIn(root, `admissionregistration.v1.${source.kind}`)
  const needed = source.kind === BINDING ? ['policyName', 'validationActions'] : ['matchConstraints']
  for (const key of needed) if (!root.at('spec', key).isFilled) root.at('spec', key).fail('is missing')
  refuse(
    root.errors.map(({ path, what }) => ({
      ...source.at(path),
      what: `${showPath(path)}: ${what}`,
      hint: 'Correct the policy.',
    })),
  )
}

export function ruleOf(source: Resource): Rule {
  const spec = mapIn(source.get(['spec']))
  const variables = new Map<string, string>()
  for (const variable of listIn(spec, 'variables'))
    variables.set(textIn(variable, 'name') ?? '', inlined(textIn(variable, 'expression') ?? '', variables))
  const compile = (...path: Path): PolicyExpression =>
    policyExpression(inlined(textIn(spec, ...path) ?? '', variables), source.at(['spec', ...path]))
  return {
    source,
    spec,
    conditions: listIn(spec, 'matchConditions').map((_, at) => compile('matchConditions', at, 'expression')),
    validations: listIn(spec, 'validations').map((entry, at) => ({
      holds: compile('validations', at, 'expression'),
      message:
        textIn(entry, 'message')?.trim() ||
        `failed expression: ${textIn(entry, 'expression')
          ?.trim()
          .replace(/\s*\n\s*/g, ' ')}`,
      makeMessage: textIn(entry, 'messageExpression')
        ? compile('validations', at, 'messageExpression')
        : undefined,
    })),
  }
}
