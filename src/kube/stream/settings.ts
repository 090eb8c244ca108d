// Reads a file of settings or rules strictly. Every fault is gathered with its line, and no value is quoted.
import { refuse, UserError, type Fault } from '../../base/errors.ts'
import { listed, nearest } from '../../base/words.ts'
import { showPath } from '../../yaml/tree/path-syntax.ts'
import { isCollection, isFilled, isMap, mapIn, type Path, type Value } from '../../yaml/value/values.ts'
import type { Resource } from '../object/resource.ts'

/** One place in such a file. Where a value is missing or of the wrong type, its readers give nothing. */
export class Setting {
  readonly path: Path
  private readonly file: Resource
  private readonly faults: Fault[]

  private constructor(file: Resource, path: Path, faults: Fault[]) {
    this.file = file
    this.path = path
    this.faults = faults
  }

  /** Runs `read` on each document, and throws all the faults that it found. */
  static read<T>(documents: readonly Resource[], read: (root: Setting) => T[]): T[] {
    const faults: Fault[] = []
    const results = documents
      .filter((one) => !one.isBlank)
      .flatMap((one) => read(new Setting(one, [], faults)))
    refuse(faults)
    return results
  }

  get value(): Value | undefined {
    return this.file.get(this.path) ?? undefined
  }

  get where(): string {
    return this.file.where(this.path)
  }

  at(...steps: Path): Setting {
    return new Setting(this.file, [...this.path, ...steps], this.faults)
  }

  fail(what: string, hint = 'Correct it.'): undefined {
    this.faults.push({ where: this.where, what: `${showPath(this.path) || 'the document'} ${what}`, hint })
    return undefined
  }

  /** Runs something that may throw a `UserError`, and files its faults under this line. */
  attempt<T>(work: () => T): T | undefined {
    try {
      return work()
    } catch (error) {
      if (!(error instanceof UserError)) throw error
      for (const { where, ...fault } of error.faults)
        this.faults.push({ ...fault, where: [this.where, where].filter(Boolean).join(': ') })
      return undefined
    }
  }

  /** Checks that this is a map with no other keys. A key that ends in `!` has to be there. */
  keys(...known: string[]): this | undefined {
    const { value } = this
    if (!isMap(value))
      return this.fail('is not a map', `It takes ${listed(known.map((key) => key.replace('!', '')))}.`)
    const names = known.map((key) => key.replace('!', ''))
    const before = this.faults.length
    for (const key of Object.keys(value).filter((name) => !names.includes(name))) {
      const near = nearest(key, names)
      this.at(key).fail('is an unknown key', near ? `Did you mean ${near}?` : `Use ${listed(names, 'or')}.`)
    }
    const missing = names.filter((name) => known.includes(`${name}!`) && (value[name] ?? null) === null)
    if (missing.length > 0 && this.faults.length === before)
      this.fail(`has no ${listed(missing, 'or')}`, 'Add it.')
    return missing.length > 0 ? undefined : this
  }

  items(): Setting[] {
    const { value = [] } = this
    return Array.isArray(value) ? value.map((_, index) => this.at(index)) : (this.fail('is not a list') ?? [])
  }

  /** The items of a list that stands bare, or alone under one of these paths. */
  listUnder(...paths: string[][]): Setting[] {
    if (!isMap(this.value)) return this.items()
    const keys = paths.map(([key = '']) => key)
    if (!this.keys(...keys)) return []
    const given = paths.filter(([key = '']) => Object.hasOwn(mapIn(this.value), key))
    if (!isFilled(this.value)) this.fail(`has no ${listed(keys, 'or')}`, 'Add it.')
    return given.flatMap(([key = '', ...rest]) =>
      rest.length > 0 ? this.at(key).listUnder(rest) : this.at(key).items(),
    )
  }

  /** One text, or a list of them. */
  texts(): string[] {
    return (Array.isArray(this.value) ? this.items() : [this]).flatMap((item) => item.text() ?? [])
  }

  flag(): boolean | undefined {
    const { value } = this
    return value === undefined || typeof value === 'boolean' ? value : this.fail('is not true or false')
  }

  /** A scalar as it is written, so that `007` and `yes` stay what they look like. */
  text(): string | undefined {
    const { value } = this
    if (value === undefined) return undefined
    return isCollection(value) ? this.fail('is not text') : this.file.sourceAt(this.path)
  }

  oneOf<T extends string>(...options: T[]): T | undefined {
    const text = this.text()
    return (
      options.find((option) => option === text) ??
      (text === undefined ? undefined : this.fail(`is not ${listed(options, 'or')}`))
    )
  }
}
