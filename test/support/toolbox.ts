// Finds the real programs that tests and benchmarks run: in K8S_BIN, or installed from conda-forge.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join, resolve } from 'node:path'
import { findInstaller, install } from '../../scripts/conda-forge.js'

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
  const installer = findInstaller()
  if (!installer) return undefined
  console.error(`Installing Kubernetes ${KUBERNETES} and its tools into ${prefix}`)
  if (!install(installer, { prefix, packages: PACKAGES })) return undefined
  writeFileSync(complete, PACKAGES.join(' '))
  return join(prefix, 'bin')
}
