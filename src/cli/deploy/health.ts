// `--health`: its words, and its files of rules.
import { existsSync } from 'node:fs'
import { UserError } from '../../base/errors.ts'
import { readBytes } from '../../base/files.ts'
import type { HealthPolicy } from '../../kube/live/health.ts'
import { parseResources } from '../../kube/stream/read.ts'

export async function healthPolicyOf({
  health: given = [],
}: {
  health?: string[] | undefined
}): Promise<HealthPolicy> {
  const [health, another] = new Set(given.filter((word) => word === 'basic' || word === 'all'))
  if (another)
    throw new UserError({
      where: '--health',
      what: 'it is basic or all, and not both',
      hint: 'Leave out one of them.',
    })
  const files = given.filter((word) => word !== health)
  if (files.length === 0) return { health }
  const absent = files.find((file) => !existsSync(file))
  if (absent !== undefined)
    throw new UserError({
      where: '--health',
      what: `there is no file ${absent}`,
      hint: 'Give basic, all, or a file of rules.',
    })
  const { healthRulesIn } = await import('../../kube/live/health-rules.ts')
  return {
    health,
    healthRules: files.flatMap((file) =>
      parseResources(readBytes(file), file)
        .filter((one) => (one.get() ?? null) !== null)
        .flatMap(healthRulesIn),
    ),
  }
}
