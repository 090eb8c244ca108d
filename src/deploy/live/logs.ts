// Follows the output of the pods of hooks and Jobs.
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { remember } from '../../base/collections.ts'
import { messageOf } from '../../base/errors.ts'
import { builtInCollection, objectPath } from '../../cluster/objects.ts'
import { refOf } from '../../kube/object/identity.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import { getIn, listIn, numberIn, textIn, type Value } from '../../yaml/value/values.ts'
import type { Step } from '../model/plan.ts'
import type { Run } from '../run/run.ts'

/** How long the last lines of a pod that has ended may take. */
const LAST_LINES = 3000

export class Logs {
  private readonly run: Pick<Run, 'client' | 'reporter'>
  /** By step, and then by each run of a container. Each resolves to whether anything was shown. */
  private readonly followed = new Map<Step, Map<string, Promise<boolean>>>()

  constructor(run: Pick<Run, 'client' | 'reporter'>) {
    this.run = run
  }

  /** Starts on each container that has started since the last call. */
  follow(step: Step, pods: readonly Value[]): void {
    const streams = remember(this.followed, step, () => new Map<string, Promise<boolean>>())
    for (const pod of pods) {
      for (const status of [
        ...listIn(pod, 'status', 'initContainerStatuses'),
        ...listIn(pod, 'status', 'containerStatuses'),
      ]) {
        const [name, container] = [metadataOf(pod, 'name'), textIn(status, 'name') ?? '']
        if (!getIn(status, ['state', 'running']) && !getIn(status, ['state', 'terminated'])) continue
        void remember(streams, `${name}/${container}/${numberIn(status, 'restartCount')}`, () =>
          this.show(step, name, container),
        )
      }
    }
  }

  /** Tells whether anything was shown. A hook may be deleted once this has resolved. */
  async finish(step: Step): Promise<boolean> {
    const all = Promise.all(Array.from(this.followed.get(step)?.values() ?? []))
    return (await Promise.race([all, sleep(LAST_LINES, [true], { ref: false })])).includes(true)
  }

  private async show(step: Step, pod: string, container: string): Promise<boolean> {
    const { client, reporter } = this.run
    const path = `${objectPath({ ...builtInCollection('v1', 'Pod', step.namespace), name: pod })}/log`
    let hasShown = false
    try {
      const response = await client.stream({
        path,
        query: { container, follow: true },
        accept: '*/*',
        timeout: 0,
        retries: 1,
      })
      for await (const line of createInterface(response)) {
        reporter.emit({ type: 'output', object: refOf(step), pod, container, line: reporter.mask(line) })
        hasShown = true
      }
    } catch (error) {
      if (!client.signal.aborted)
        reporter.noteOnce(`the log of pod ${pod} cannot be shown: ${reporter.mask(messageOf(error))}`)
    }
    return hasShown
  }
}
