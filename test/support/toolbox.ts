// Finds the real programs that tests and benchmarks run: in K8S_BIN, or installed from conda-forge.
import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join, resolve } from 'node:path'

const KUBERNETES = '1.34.3'
const PACKAGES = [
  `kubernetes-server=${KUBERNETES}`,
  `kubernetes-client=${KUBERNETES}`,
  'etcd',
  'kubernetes-helm',
  'kustomize',
  'go-yq',
  'go-sops',
  'age',
]

export const HOW_TO_GET =
  'Install micromamba, mamba or conda, or set K8S_BIN to a folder with etcd, kube-apiserver,\n' +
  'kube-controller-manager, kubectl, helm, kustomize, yq, sops and age.'

/** The folder that holds the programs; undefined if there is none and no way to install them. */
export function findToolbox() {
  if (process.env.K8S_BIN) return resolve(process.env.K8S_BIN)
  const prefix = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'kq', `toolbox-${KUBERNETES}`)
  const complete = join(prefix, '.complete')
  if (existsSync(complete) && readFileSync(complete, 'utf8') === PACKAGES.join(' '))
    return join(prefix, 'bin')
  const installer = ['micromamba', 'mamba', 'conda'].find(
    (name) => spawnSync(name, ['--version']).status === 0,
  )
  if (!installer) return undefined
  console.error(`Installing Kubernetes ${KUBERNETES} and its tools into ${prefix}`)
  rmSync(prefix, { recursive: true, force: true })
  const args = ['create', '-y', '-q', '-p', prefix, '--override-channels', '-c', 'conda-forge', ...PACKAGES]
  if (spawnSync(installer, args, { stdio: ['ignore', 2, 2] }).status !== 0) return undefined
  writeFileSync(complete, PACKAGES.join(' '))
  return join(prefix, 'bin')
}
