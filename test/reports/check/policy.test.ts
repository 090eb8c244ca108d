import * as assert from 'uvu/assert'
import { check, Resource } from '../../../src/index.ts'
import { test } from 'uvu'
import { object, pod } from '../../support/objects.ts'

const resource = (value) => Resource.from(JSON.parse(JSON.stringify(value)))
const policy = (spec, name = 'one') => resource(object('policy/v1beta1', 'PodSecurityPolicy', name, { spec }))
const findingsFor = async (options, ...policies) =>
  (await check([resource(pod('a', options))], { policies })).findings

const own = (securityContext, more = {}) => ({ container: { securityContext }, ...more })
const shared = (securityContext) => ({ securityContext })
const adds = (...add) => own({ capabilities: { add } })
const port = (fields, more = {}) => ({ container: { ports: [{ containerPort: 80, ...fields }] }, ...more })
const volume = (source, mount = {}) => ({
  volumes: [{ name: 'data', ...source }],
  container: { volumeMounts: [{ name: 'data', mountPath: '/data', ...mount }] },
})
const hostPath = (path, mount?) => volume({ hostPath: { path } }, mount)
const ranged = (rule) => ({
  rule,
  ranges: [
    { min: 10, max: 20 },
    { min: 30, max: 30 },
  ],
})

/** A rule, a policy's spec, the pods that it admits and those that it refuses. */
const ROWS = [
  [
    'privileged',
    {},
    [own({ privileged: false })],
    [own({ privileged: true }), { initContainers: [{ name: 'i', ...shared({ privileged: true }) }] }],
  ],
  ['privileged', { privileged: true }, [own({ privileged: true })], []],
  [
    'privilege-escalation',
    { allowPrivilegeEscalation: false },
    [own({ allowPrivilegeEscalation: false })],
    [own({ allowPrivilegeEscalation: true })],
  ],
  [
    'capabilities',
    { allowedCapabilities: ['NET_ADMIN'], defaultAddCapabilities: ['KILL'] },
    [adds('NET_ADMIN', 'KILL')],
    [adds('CHOWN')],
  ],
  ['capabilities', { allowedCapabilities: ['*'] }, [adds('SYS_ADMIN')], []],
  [
    'host-namespaces',
    { hostPID: true },
    [{ hostPID: true, hostIPC: false }],
    [{ hostIPC: true }, { hostNetwork: true }],
  ],
  ['host-ports', {}, [port({}), port({ hostPort: 0 })], [port({ hostPort: 80 })]],
  [
    'host-ports',
    { hostNetwork: true, hostPorts: [{ min: 81, max: 90 }] },
    [port({ hostPort: 81 }), port({ hostPort: 90 })],
    [port({ hostPort: 91 }), port({}, { hostNetwork: true })],
  ],
  ['volumes', {}, [{}], [volume({ emptyDir: {} })]],
  [
    'volumes',
    { volumes: ['secret', 'cephFS'] },
    [volume({ secret: {} }), volume({ cephfs: {} })],
    [hostPath('/'), volume({})],
  ],
  [
    'host-paths',
    {
      volumes: ['*'],
      allowedHostPaths: [{ pathPrefix: '/var/log', readOnly: true }, { pathPrefix: '/srv/' }],
    },
    [hostPath('/srv'), hostPath('/var/log/a', { readOnly: true })],
    [hostPath('/srv2'), hostPath('/srv/../etc'), hostPath('/var/log')],
  ],
  [
    'read-only-root',
    { readOnlyRootFilesystem: true },
    [own({ readOnlyRootFilesystem: true })],
    [own({ readOnlyRootFilesystem: false })],
  ],
  [
    'user',
    { runAsUser: ranged('MustRunAs') },
    [own({ runAsUser: 30 }, shared({ runAsUser: 0 }))],
    [shared({ runAsUser: 21 }), own({ runAsUser: 0 }, shared({ runAsUser: 10 }))],
  ],
  [
    'user',
    { runAsUser: { rule: 'MustRunAsNonRoot' } },
    [shared({ runAsUser: 1 }), own({ runAsNonRoot: true })],
    [shared({ runAsUser: 0 }), own({ runAsNonRoot: false })],
  ],
  ['group', { runAsGroup: ranged('MayRunAs') }, [{}, own({ runAsGroup: 10 })], [own({ runAsGroup: 9 })]],
  ['fs-group', { fsGroup: ranged('MustRunAs') }, [shared({ fsGroup: 20 })], [shared({ fsGroup: 0 })]],
  ['fs-group', { fsGroup: ranged('RunAsAny') }, [shared({ fsGroup: 0 })], []],
  [
    'supplemental-groups',
    { supplementalGroups: ranged('MustRunAs') },
    [shared({ supplementalGroups: [10, 30] })],
    [shared({ supplementalGroups: [10, 31] })],
  ],
  [
    'selinux',
    { seLinux: { rule: 'MustRunAs', seLinuxOptions: { level: 's0:c1,c2' } } },
    [shared({ seLinuxOptions: { level: 's0:c2,c1' } })],
    [
      own({ seLinuxOptions: { level: 's0' } }),
      shared({ seLinuxOptions: { level: 's0:c1,c2', type: 'spc_t' } }),
    ],
  ],
  [
    'sysctls',
    { allowedUnsafeSysctls: ['net.core.*'] },
    [shared({ sysctls: [{ name: 'net.core.somaxconn' }] })],
    [shared({ sysctls: [{ name: 'kernel.msgmax' }] })],
  ],
]

for (const [rule, spec, admitted, refused] of ROWS) {
  test(`${rule} under ${JSON.stringify(spec)}`, async () => {
    for (const options of admitted) assert.equal(await findingsFor(options, policy(spec)), [])
    for (const options of refused) {
      const rules = (await findingsFor(options, policy(spec))).map((finding) => finding.rule)
      assert.equal(rules, [`policy-${rule}`], JSON.stringify(options))
    }
  })
}

test('one policy has to admit the whole pod, and the closest is reported', async () => {
  const policies = [policy({}, 'none'), policy({ hostPID: true }, 'pid'), policy({ hostIPC: true }, 'ipc')]
  assert.equal(await findingsFor({ hostIPC: true }, ...policies), [])
  const findings = await findingsFor({ hostPID: true, hostIPC: true }, ...policies)
  assert.equal(
    findings.map(({ path, message }) => `${path} ${message}`),
    ['spec.hostIPC must not be true (policy pid)'],
  )
})

test('what admission used to fill in is a warning at the policy, unless another needs no default', async () => {
  const strict = policy({
    readOnlyRootFilesystem: true,
    runAsUser: ranged('MustRunAs'),
    requiredDropCapabilities: ['KILL'],
  })
  assert.equal(
    (await findingsFor({}, strict)).map(({ severity, object, path }) => `${severity} ${object.name} ${path}`),
    ['readOnlyRootFilesystem', 'runAsUser', 'requiredDropCapabilities'].map(
      (key) => `warning one spec.${key}`,
    ),
  )
  assert.equal(await findingsFor({}, strict, policy({})), [])
})

test.run()
