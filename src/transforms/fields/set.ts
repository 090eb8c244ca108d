import { remember } from '../../base/collections.ts'
import { gather, UserError } from '../../base/errors.ts'
import { counted } from '../../base/words.ts'
import type { Resource } from '../../kube/object/resource.ts'
import { hasVariable } from '../../kube/pods/images.ts'
import { fieldType, type FieldType, schemasOf } from '../../kube/schema/schema.ts'
import { type FieldPath, leadingPath, locate, parsePath } from '../../kube/select/paths.ts'
import type { EditOptions } from '../../kube/select/selection.ts'
import { parseResources } from '../../kube/stream/read.ts'
import { badPath, showPath } from '../../yaml/tree/path-syntax.ts'
import { resolvePlain } from '../../yaml/value/plain.ts'
import type { Path, Value } from '../../yaml/value/values.ts'
import { checkEdits } from '../move/identities.ts'
import { type Transform, wantsAnyYaml, whole } from '../transform.ts'
import { typing } from './typed-text.ts'
import { fieldChecker } from './unknown-fields.ts'

/** `text` takes the type of its field, while `value` is set as it is. */
export type FieldValue = { path: string; text: string } | { path: string; value: Value }

/** Reads `PATH=TEXT` or `PATH:=YAML`. */
export function parseFieldValue(word: string): FieldValue {
  const { text: path } = leadingPath(word)
  const rest = word.slice(path.length)
  if (rest.startsWith('=')) return { path, text: rest.slice(1) }
  // What follows the mistake may be a secret.
  if (!rest.startsWith(':=')) throw badPath(word.slice(0, path.length + 1), path.length)
  const [document, extra] = parseResources(
    `value:\n${rest.slice(2).replace(/^/gm, ' ')}\n`,
    `the value of ${path}`,
  )
  if (!document || extra)
    throw new UserError({ where: path, what: 'its value is not one YAML document', hint: 'Correct it.' })
  return { path, value: document.get(['value']) ?? null }
}

/** Sets fields, and creates the maps that are missing. Without a matcher, it edits any YAML. */
export function set(fields: readonly FieldValue[], options: EditOptions = {}): Transform {
  const { warn } = options
  const orders = fields.map((field) => ({ field, path: parsePath(field.path) }))
  return whole(options, (all, selection) => {
    const wanted = new Set(
      all.length === 1 && all[0]?.isBlank && !selection.matcher.explicit
        ? all
        : all.filter(wantsAnyYaml(selection)),
    )
    const unused = new Set(wanted.size > 0 || !selection.matcher.explicit ? orders : [])
    const gaining = new Map<FieldPath, string[]>()
    const checkFields = fieldChecker(selection.catalog, options)

    const apply = (resource: Resource, order: { field: FieldValue; path: FieldPath }): Resource => {
      const { field } = order
      const schemasAt = schemasOf(resource, selection.catalog)
      const assignments = locate(resource, order.path, true).map((path) => {
        return {
          path,
          value:
            'text' in field ? typed(field.text, fieldType(schemasAt(path)), resource, path) : field.value,
        }
      })
      checkFields(
        resource,
        assignments.map(({ path }) => path),
      )
      if (assignments.length > 0) unused.delete(order)
      if (assignments.some(({ path }) => !resource.has(path)))
        remember(gaining, order.path, () => []).push(resource.origin.file)
      return resource.withAll(assignments)
    }

    const edited = gather(all, (resource) =>
      wanted.has(resource) ? orders.reduce(apply, resource) : resource,
    )
    checkEdits(all, edited)
    for (const [{ text }, files] of selection.matcher.explicit ? [] : gaining) {
      const { size } = new Set(files)
      if (size > 1)
        options.note?.(
          `${text} is new in ${counted(files.length, 'document')} of ${size} files; a matcher would narrow that`,
        )
    }
    for (const { path } of unused)
      warn?.({
        what: `${path.text} leads nowhere, so it was not set`,
        hint: 'Check its list items and wildcards.',
      })
    return edited
  })
}

function typed(text: string, type: FieldType | undefined, resource: Resource, path: Path): Value {
  if (hasVariable(text)) return text
  const value = resolvePlain(text)
  if (type === undefined) return keepsMeaning(text, value, resource.get(path) ?? null) ? value : text
  const verdict = typing(text, type, false)
  if (verdict === false) return text
  if (verdict === true && text !== '') return value
  const wants = verdict === true ? 'a value' : verdict.wants
  const hint =
    type === 'object' || type === 'array' ? 'Write PATH:=YAML to set a structure.' : 'Correct the value.'
  throw new UserError({ ...resource.at(path), what: `${showPath(path)} takes ${wants}`, hint })
}

/** In a field of unknown type: whether to take the text for the scalar that it would be unquoted. */
function keepsMeaning(text: string, value: Value, old: Value): boolean {
  if (typeof old === 'string') return false
  // 1.10 would come back as 1.1, which as a version is another.
  const readsBack = typeof value !== 'object' || value === null ? String(value) === text : false
  return (
    readsBack ||
    (typeof value === typeof old &&
      (typeof value === 'boolean' || (Number.isInteger(value) && !/[.e]/i.test(text))))
  )
}
