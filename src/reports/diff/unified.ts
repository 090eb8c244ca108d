// A unified diff of two objects, over one spelling of both.
import { structuredPatch, type StructuredPatchHunk } from 'diff'
import { byText } from '../../base/collections.ts'
import { TOP_FIELDS } from '../../kube/object/field-order.ts'
import { printScalar } from '../../yaml/edit/print.ts'
import { doubleQuoted } from '../../yaml/value/quote.ts'
import { equal, isCollection, isFilled, type Value, type ValueMap } from '../../yaml/value/values.ts'

const CONTEXT = 3
/** Beyond this many changed lines, finding the fewest takes too long, and the object is shown as replaced. */
const MOST_EDITS = 2000

export function unifiedDiff(id: string, before: ValueMap, after: ValueMap): string {
  const rank = (key: string): number =>
    TOP_FIELDS.includes(key) ? TOP_FIELDS.indexOf(key) : TOP_FIELDS.length
  const keys = [...new Set([...Object.keys(before), ...Object.keys(after)])].sort(
    (a, b) => rank(a) - rank(b) || byText(a, b),
  )
  const textOf = (object: ValueMap, key: string, most = Infinity): string =>
    Object.hasOwn(object, key)
      ? `${display([], `${printScalar(key, false)}:`, object[key] ?? null, '', most).join('\n')}\n`
      : ''
  const same = keys.map((key) => equal(before[key], after[key]))
  let [old, fresh] = ['', '']
  for (const [index, key] of keys.entries()) {
    // After the last change, only the context is ever seen.
    const seen = textOf(before, key, index > same.lastIndexOf(false) ? CONTEXT : Infinity)
    old += seen
    fresh += same[index] ? seen : textOf(after, key)
  }
  const hunks = structuredPatch('', '', old, fresh, '', '', { context: CONTEXT, maxEditLength: MOST_EDITS })
    ?.hunks ?? [replacement(old, fresh)]
  const range = (start: number, count: number): string =>
    `${count === 0 ? start - 1 : start}${count === 1 ? '' : `,${count}`}`
  const printed = hunks.map(
    (hunk) =>
      `@@ -${range(hunk.oldStart, hunk.oldLines)} +${range(hunk.newStart, hunk.newLines)} @@\n${hunk.lines.join('\n')}\n`,
  )
  return `--- ${id}\n+++ ${id}\n${printed.join('')}`
}

function replacement(old: string, fresh: string): StructuredPatchHunk {
  const [gone, come] = [old.split('\n').slice(0, -1), fresh.split('\n').slice(0, -1)]
  const lines = [...gone.map((line) => `-${line}`), ...come.map((line) => `+${line}`)]
  return { oldStart: 1, oldLines: gone.length, newStart: 1, newLines: come.length, lines }
}

/** YAML with sorted keys, in which text of several lines always has lines of its own. It stops soon after `most` lines. */
function display(lines: string[], head: string, value: Value, pad: string, most: number): string[] {
  if (lines.length >= most) return lines
  if (typeof value === 'string' && value.includes('\n')) {
    const rows = value.split('\n')
    const endsLine = rows.at(-1) === ''
    lines.push(`${head} ${endsLine ? '|' : '|-'}`)
    for (const row of endsLine ? rows.slice(0, -1) : rows)
      lines.push(`${pad}  ${/[\0-\x08\x0b-\x1f\x7f-\x9f]/.test(row) ? doubleQuoted(row) : row}`)
  } else if (!isFilled(value))
    lines.push(`${head} ${isCollection(value) ? JSON.stringify(value) : printScalar(value, false)}`)
  else {
    // The first member of an item goes on the line of its dash.
    let start = head.endsWith('-') ? `${head} ` : undefined
    if (start === undefined) lines.push(head)
    const inner = Array.isArray(value) && start === undefined ? pad : `${pad}  `
    const add = (mark: string, item: Value): void => {
      display(lines, (start ?? inner) + mark, item, inner, most)
      start = undefined
    }
    if (Array.isArray(value)) for (const item of value) add('-', item)
    else for (const key of Object.keys(value).sort()) add(`${printScalar(key, false)}:`, value[key] ?? null)
  }
  return lines
}
