import { listed } from '../../base/words.ts'
import { FLUX_SUBSTITUTE, SUBSTITUTE } from '../../kube/object/annotations.ts'
import { CRD } from '../../kube/object/identity.ts'
import type { Resource } from '../../kube/object/resource.ts'
import type { Options } from '../../kube/select/selection.ts'
import type { Word } from '../../yaml/edit/rewrite.ts'
import { type Transform, whole } from '../transform.ts'
import { substitute, type Syntax, type Use } from './fill.ts'
import type { Unset } from './placeholders.ts'
import { expand, Missing, type Parameter, parametersIn } from './shell-parameters.ts'
import { lookupIn, type VariableOptions, type Variables } from './variables.ts'

export interface SubstOptions extends Options, VariableOptions {
  /** A weaker source than `variables`, which does not reach into scripts unless `only` names the variable. */
  environment?: Variables | undefined
  /** Touch no other names. */
  only?: readonly string[] | undefined
  /** What becomes of a name that has no value. By default that depends on where it stands. */
  unset?: Unset | undefined
}

/** A script has variables of its own, and long text often has another program's. */
type Context = 'script' | 'text' | 'field'

/** Fills `${NAME}`, in the shell's forms, in any YAML. */
export function subst(options: SubstOptions = {}): Transform {
  const { only, unset, environment = {}, prefixes } = options
  const given = lookupIn(options)
  const ambient = lookupIn({ variables: environment, prefixes })
  const isAllowed = (name: string): boolean => !only?.length || only.includes(name)
  const isGiven = (name: string): boolean => (only?.length ? only.includes(name) : given(name) !== undefined)
  const lookup = (name: string): string | undefined => given(name) ?? ambient(name)

  return whole(options, (all, { catalog }) => {
    const left = new Map<string, Resource>()
    const decide = (
      parameter: Parameter,
      context: Context,
      resource: Resource,
    ): Pick<Use, 'value' | 'fault'> => {
      const { name, escaped } = parameter
      const isGuest = context === 'script' && !isGiven(name)
      if (!name) {
        const isMistake = context === 'field' && !escaped && !only?.length && unset !== 'keep'
        return isMistake
          ? { fault: 'a ${ starts no expansion that kq knows' }
          : escaped && !isGuest
            ? { value: '${' }
            : {}
      }
      if (!isAllowed(name) || (isGuest && (escaped || !unset))) return {}
      try {
        const value = expand(parameter, lookup, unset === 'empty' && !isGuest ? '' : undefined)
        return isGuest ? {} : { value }
      } catch (error) {
        if (!(error instanceof Missing)) throw error
        const treatment = unset ?? (context === 'text' && !error.demanded && !only?.length ? 'warn' : 'error')
        if (treatment === 'warn' && !left.has(name)) left.set(name, resource)
        if (treatment === 'empty' && !error.demanded) return { value: '' }
        return treatment === 'warn' || treatment === 'keep' ? {} : { fault: error.message }
      }
    }
    const syntax: Syntax = {
      needle: '${',
      anyYaml: true,
      spares: (resource) =>
        ['labels', 'annotations'].some(
          (map) => resource.textAt(['metadata', map, FLUX_SUBSTITUTE]) === 'disabled',
        ),
      hint: `Set each with --var or --env-file; or write $\${NAME} to keep one; or pass --unset keep|empty; or annotate the object ${SUBSTITUTE}: disabled.`,
      usesIn(word, resource) {
        const context = contextOf(word, resource)
        return parametersIn(word.text).map((parameter) => {
          const { start, source, name, escaped } = parameter
          return { start, source, name: escaped ? '' : name, ...decide(parameter, context, resource) }
        })
      },
    }
    const [filled] = substitute(all, syntax, catalog)
    const [first] = left.values()
    if (first) {
      const what = `not set, and so left as they are in long text or a CRD: ${listed([...left.keys()])}`
      options.warn?.({
        ...first.at(),
        what,
        hint: 'If they are for another program, --unset keep or --only silences this.',
      })
    }
    return filled
  })
}

function contextOf(
  { text, path, isKey }: Pick<Word, 'text' | 'path' | 'isKey'>,
  resource: Resource,
): Context {
  const [last, above] = [path.at(-1), path.at(-2)]
  const isCommand = resource.isObject && typeof last === 'number' && (above === 'command' || above === 'args')
  if (!isKey && (isCommand || text.startsWith('#!') || String(last).endsWith('.sh'))) return 'script'
  const isDefinition = resource.groupKind === CRD && path[0] !== 'metadata'
  return isDefinition || text.includes('\n') ? 'text' : 'field'
}
