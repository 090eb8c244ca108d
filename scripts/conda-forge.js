// Installs programs from conda-forge, and from no other channel.
import { spawnSync } from 'node:child_process'
import { rmSync } from 'node:fs'

export const findInstaller = () =>
  ['micromamba', 'mamba', 'conda'].find((name) => spawnSync(name, ['--version']).status === 0)

/** Replaces what is in `prefix`, and says whether that worked. `subdir` is conda's name for another platform. */
export function install(installer, { prefix, packages, subdir }) {
  rmSync(prefix, { recursive: true, force: true })
  const args = ['create', '-y', '-q', '-p', prefix, '--override-channels', '-c', 'conda-forge', ...packages]
  const env = { ...process.env, CONDA_SUBDIR: subdir }
  return spawnSync(installer, args, { env, stdio: ['ignore', 2, 2] }).status === 0
}
