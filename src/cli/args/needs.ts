// Flags that mean something only beside another.
import type { Fault } from '../../base/errors.ts'
import type { Command, Flag, Flags, Need } from './command.ts'

/** A fault for each flag that was given without one that it needs, or beside one that it excludes. */
export function unmetNeeds(
  { args: flags }: Command,
  args: Readonly<Record<string, unknown>>,
  isGiven: (name: string) => boolean,
): { fault: Fault; onlyWarns: boolean }[] {
  return Object.entries(flags).flatMap(([name, flag]) => {
    const isOff = args[name] === false
    if (!isGiven(name) || (isOff && flag.default !== true)) return []
    const clash = flag.excludes?.flags.find((other) => isGiven(other) && args[other] !== false)
    if (clash && flag.excludes) {
      const { why, hint } = flag.excludes
      return {
        fault: { where: `--${name}`, what: `it cannot go with --${clash}: ${why}`, hint },
        onlyWarns: false,
      }
    }
    // A command without the other flag has what it stands for in some other way.
    const need = flag.needs?.find(
      (one) => one.flag in flags && (args[one.flag] ?? false) === false && !(isOff && one.onlyIfOn),
    )
    if (!need) return []
    const { what, hint, onlyWarns = false } = need
    return { fault: { where: `--${isOff ? 'no-' : ''}${name}`, what, hint }, onlyWarns }
  })
}

/** Gives each of these flags one more need, which counts before its others. */
export function needing<const T extends Flags>(need: Need, flags: T): T {
  return Object.fromEntries(
    Object.entries(flags).map(([name, flag]) => [name, { ...flag, needs: [need, ...(flag.needs ?? [])] }]),
  ) as Flags as T
}

/** The arguments as if neither this flag nor any that needs it had been given. */
export function without<T extends object>(needed: string, flags: Flags, args: T): T {
  const goes = ([name, { needs, default: usual }]: [string, Flag]): boolean =>
    name === needed || (usual === undefined && needs?.some(({ flag }) => flag === needed) === true)
  return {
    ...args,
    ...Object.fromEntries(
      Object.entries(flags)
        .filter(goes)
        .map(([name]) => [name, undefined]),
    ),
  }
}
