// As much of Helm's command line as kq has to understand. All of it is handed on.
import { UserError } from '../../base/errors.ts'

const SWITCHES = new Set(
  `atomic create-namespace debug dependency-update devel disable-openapi-validation dry-run enable-dns force force-conflicts
  force-replace generate-name hide-notes include-crds insecure-skip-tls-verify is-upgrade no-hooks pass-credentials plain-http
  release-name render-subchart-notes replace rollback-on-failure server-side skip-crds skip-schema-validation skip-tests
  take-ownership validate verify wait wait-for-jobs g`.split(/\s+/),
)

export interface HelmArguments {
  release: string
  chart: string
  /** The values files, in order. */
  values: string[]
  /** The flags that are neither of those. */
  flags: string[]
  has: (name: string) => boolean
}

export function helmArgumentsOf(words: readonly string[]): HelmArguments {
  const [positionals, values, flags, names]: [string[], string[], string[], string[]] = [[], [], [], []]
  for (let at = 0; at < words.length; at++) {
    const word = words[at] ?? ''
    const [, long, short, joined] = /^(?:--([^=]+)|-([^-]))(?:=?(.+)|=)?$/s.exec(word) ?? []
    const name = long ?? short
    if (name === undefined) {
      positionals.push(word)
      continue
    }
    const takesNext = joined === undefined && !word.endsWith('=') && !SWITCHES.has(name)
    const value = takesNext ? words[++at] : joined
    if (takesNext && value === undefined)
      throw new UserError({ what: `${word} needs a value`, hint: 'See: helm template --help' })
    if (value !== 'false') names.push(name)
    if (name === 'f' || name === 'values') values.push(...(value ?? '').split(','))
    else flags.push(word, ...(takesNext ? [value ?? ''] : []))
  }
  const [release, chart, extra] = positionals
  if (release === undefined || chart === undefined || extra !== undefined)
    throw new UserError({
      what: "it takes a release's name and a chart",
      hint: 'Try: kq helm shop ./chart -f values.yaml',
    })
  return { release, chart, values, flags, has: (name) => names.includes(name) }
}
