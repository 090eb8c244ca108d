// The columns that `kubectl get` shows for a kind: built in, or those of its definition.
import { compile, type JSONValue } from 'json-p3'
import type { Api } from '../kube/schema/api.ts'
import { toJson } from '../yaml/value/json.ts'
import {
  getIn,
  isCollection,
  listIn,
  numberIn,
  textIn,
  type Value,
  type ValueMap,
} from '../yaml/value/values.ts'
import { Age, Name, span, type Cell, type Columns } from './cells.ts'
import { OTHER_COLUMNS } from './columns.ts'
import { WORKLOAD_COLUMNS } from './workload-columns.ts'

interface Column {
  definition: ValueMap
  cell: Cell
}

const BUILT_IN = new Map(Object.entries({ ...WORKLOAD_COLUMNS, ...OTHER_COLUMNS }))

export function columnsOf({ groupKind, definition }: Api): Column[] {
  const defined = listIn(definition, 'additionalPrinterColumns').map(definedColumn)
  if (defined.length > 0) return [...builtInColumns({ Name }), ...defined]
  return builtInColumns(BUILT_IN.get(groupKind) ?? { Name, Age })
}

function builtInColumns(columns: Columns): Column[] {
  return Object.entries(columns).map(([heading, cell]) => {
    const name = heading.replace(/\+$/, '')
    // What a cell makes of nothing tells its type.
    const blank = cell(null)
    const type = typeof blank === 'number' ? 'integer' : typeof blank
    const format = name === 'Name' ? 'name' : ''
    return { definition: { name, type, format, description: '', priority: Number(name !== heading) }, cell }
  })
}

function definedColumn(column: Value): Column {
  const text = (key: string): string => textIn(column, key) ?? ''
  const [type, find] = [text('type'), finder(text('jsonPath') || text('JSONPath'))]
  const cell: Cell = (object) => {
    const value = find(object) ?? null
    if (value === null) return null
    if (type === 'string') return isCollection(value) ? toJson(value) : String(value)
    if (type === 'date') return typeof value === 'string' ? span(value) : null
    if (type === 'boolean') return typeof value === 'boolean' ? value : null
    return typeof value === 'number' || typeof value === 'bigint' ? value : null
  }
  const priority = numberIn(column, 'priority') ?? 0
  return {
    definition: {
      name: text('name'),
      type,
      format: text('format'),
      description: text('description'),
      priority,
    },
    cell,
  }
}

/** The first match. In Kubernetes' JSONPath a name after a dot may hold anything, and a dot if that is escaped. */
function finder(path: string): (object: Value) => Value | undefined {
  const standard = path.replace(
    /"[^"]*"|'[^']*'|\[[^\]?]*\]|[=<>] *[\d.]+|\.((?:\\.|[^.[\]()\s=!<>*])+)/g,
    (token, name?: string) =>
      name === undefined ? token.replaceAll('\\.', '.') : `[${JSON.stringify(name.replace(/\\(.)/g, '$1'))}]`,
  )
  try {
    const query = compile(`$${standard}`)
    return (object) => getIn(query.query(object as JSONValue).values() as Value[], [0])
  } catch {
    // One bad column should not cost the whole table.
    return () => undefined
  }
}
