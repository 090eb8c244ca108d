// Lets a fix roll out in a StatefulSet, by deleting the broken pod that stands in its way.
import { type Address, builtInCollection, deleteObject, objectPath } from '../../cluster/objects.ts'
import { holding } from '../../kube/live/conditions.ts'
import { problemsOf } from '../../kube/live/pod-problems.ts'
import { metadataOf } from '../../kube/object/metadata.ts'
import type { ValueMap } from '../../yaml/value/values.ts'
import type { Run } from '../run/run.ts'
import { abandonedPods } from './rollouts.ts'

export class StuckPods {
  private readonly run: Pick<Run, 'client' | 'reporter'>
  /** By path, whether the deletion was refused. A pod that comes back as it was is not deleted again. */
  private readonly tried = new Map<string, boolean>()

  constructor(run: Pick<Run, 'client' | 'reporter'>) {
    this.run = run
  }

  /** Deletes those that it may, and says which one the user has to. */
  clear(set: ValueMap, pods: readonly ValueMap[]): string | undefined {
    const left = abandonedPods(set, pods).filter(({ pod, isDue }) => {
      const address = {
        ...builtInCollection('v1', 'Pod', metadataOf(pod, 'namespace')),
        name: metadataOf(pod, 'name'),
      }
      const isRefused = this.tried.get(objectPath(address))
      if (isDue && isRefused === undefined) void this.remove(address, pod)
      return isDue ? isRefused : problemsOf(pod).length > 0 || !holding(pod, 'Ready')
    })
    const name = left[0] && metadataOf(left[0].pod, 'name')
    return name && `pod ${name} is of an earlier revision and not ready, so it stays until you delete it`
  }

  private async remove(address: Address, pod: ValueMap): Promise<void> {
    const { client, reporter } = this.run
    this.tried.set(objectPath(address), false)
    try {
      await deleteObject(client, address, { uid: metadataOf(pod, 'uid') })
      const object = {
        apiVersion: 'v1',
        kind: 'Pod',
        namespace: metadataOf(pod, 'namespace'),
        name: address.name,
      }
      reporter.emit({ type: 'object', object, outcome: 'deleted', reason: 'of an abandoned revision' })
      reporter.note(`pod ${address.name} was broken, and its StatefulSet would never have replaced it`)
    } catch {
      this.tried.set(objectPath(address), true)
    }
  }
}
