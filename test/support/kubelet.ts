// No container runs on the test control plane. This stand-in reports a pod's status by its image's name:
// "missing" cannot be pulled, "crash" exits 1, "slow" is ready after 3 s, and any other is ready at once.
import readline from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'

const uses = (pod, word) => pod.spec.containers.some(({ image }) => image.includes(word))

function outcome(pod) {
  const runsOnce = pod.spec.restartPolicy !== 'Always'
  if (uses(pod, 'missing')) {
    return ['Pending', { waiting: { reason: 'ImagePullBackOff', message: 'Back-off pulling image' } }]
  }
  if (uses(pod, 'crash') && runsOnce) return ['Failed', { terminated: { exitCode: 1, reason: 'Error' } }]
  if (uses(pod, 'crash')) return ['Running', { waiting: { reason: 'CrashLoopBackOff', message: 'back-off' } }]
  if (runsOnce) return ['Succeeded', { terminated: { exitCode: 0, reason: 'Completed' } }]
  return ['Running', { running: {} }]
}

function podStatus(pod) {
  const [phase, state] = outcome(pod)
  const ready = 'running' in state
  const restartCount = phase === 'Running' && !ready ? 5 : 0
  const lastTransitionTime = new Date().toISOString().replace(/\.\d+/, '')
  return {
    phase,
    conditions: ['Ready', 'ContainersReady'].map((type) => ({
      type,
      status: ready ? 'True' : 'False',
      lastTransitionTime,
    })),
    containerStatuses: pod.spec.containers.map(({ name, image }) => ({
      name,
      image,
      imageID: '',
      ready,
      state,
      restartCount,
    })),
  }
}

/** Runs until the API server goes away. */
export async function runKubelet(request) {
  for (;;) {
    const events = await request('GET', '/api/v1/pods?watch=1&resourceVersion=0')
    for await (const line of readline.createInterface(events)) {
      const { type, object: pod } = JSON.parse(line)
      if (type !== 'ADDED' || pod.status.containerStatuses) continue
      const url = `/api/v1/namespaces/${pod.metadata.namespace}/pods/${pod.metadata.name}/status`
      sleep(uses(pod, 'slow') ? 3000 : 0)
        .then(() => request('PATCH', url, { status: podStatus(pod) }))
        .then(
          (reply) => reply.resume(),
          () => {},
        )
    }
  }
}
