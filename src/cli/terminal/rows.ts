// A list of records: as a JSON array, or as a table of some of their fields.
import { toJson } from '../../yaml/value/json.ts'
import type { Session } from './session.ts'
import { table } from './terminal.ts'

type Cell = string | number | undefined

/** In the table, times lose their milliseconds, and a column without any value is left out. */
export async function showRows<K extends string>(
  session: Session,
  rows: readonly Partial<Record<K, Cell>>[],
  columns: readonly K[],
  whenEmpty: string,
): Promise<void> {
  if (session.json) return session.stdout.write(`${toJson(rows, 2)}\n`)
  if (rows.length === 0) return session.note(whenEmpty)
  const text = (cell: Cell = ''): string => String(cell).replace(/^([\d-]{10}T[\d:]{8})\.\d+Z$/, '$1Z')
  const shown = columns.filter((column) => rows.some((row) => text(row[column]) !== ''))
  const cells = rows.map((row) => shown.map((column) => text(row[column])))
  return session.stdout.write(
    table([shown.map((column) => column.replace(/[A-Z]/g, '-$&').toUpperCase()), ...cells], session.colors),
  )
}
