import { NUL_HINT } from '../text/encoding.ts'
import { tooLargeToBeUnusual } from '../tree/limits.ts'
import { YamlError, type Tree } from '../tree/nodes.ts'
import { readFast, unsureAt } from './fast-reader.ts'
import { readFull } from './full-reader.ts'
import { isTooLargeToParse } from './syntax.ts'

const CONTROL = /[\0-\x08\x0b\x0c\x0e-\x1f]/

/** Reads one document, or throws a `YamlError`. */
export function readTree(text: string): Tree {
  const control = CONTROL.exec(text)
  if (control) throw controlCharacter(control.index, control[0])
  const tree = readFast(text)
  if (!tree && isTooLargeToParse(text)) throw tooLargeToBeUnusual(unsureAt(text))
  return tree ?? readFull(text)
}

function controlCharacter(offset: number, char: string): YamlError {
  const code = char.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')
  const hint =
    char === '\0'
      ? NUL_HINT
      : char === '\x1b'
        ? 'This looks like coloured output. Turn colour off in the command that wrote it.'
        : `Remove it, or write it as \\u${code} in double quotes.`
  return new YamlError(offset, `invalid YAML: control character U+${code}`, hint)
}
