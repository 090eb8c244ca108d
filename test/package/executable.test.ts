// The single executable, with no Node on PATH.
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import { expectRun, scratch } from '../support/shell.ts'
import { spawnSync } from 'node:child_process'

/** The black-box cases, and deploys to the real server. */
const FILES = [
  ...readdirSync('test', { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('cases.cli.test.ts'),
  ),
  'cli/repository.cli.test.ts',
  'deploy/release/history.cluster.test.ts',
].map((name) => join('test', name))

function run(program, args, env = {}) {
  const { status, stdout, stderr } = spawnSync(program, args, {
    encoding: 'utf8',
    env: { ...process.env, ...env },
  })
  return { code: status, stdout, stderr, all: stdout + stderr }
}

test('it passes the black-box cases, deploys, and leaves --env-file to kq', () => {
  const dir = scratch({ 'a.env': 'A=1\nNODE_OPTIONS=--no-such-flag\n', 'a.yaml': 'a: ${A}\n' })
  const executable = join(dir, 'kq')
  expectRun(run('npm', ['run', 'build:executable', '--', '--out', executable]), 0)
  const alone = { PATH: '' }
  expectRun(
    run(executable, ['subst', '--env-file', join(dir, 'a.env'), '-f', join(dir, 'a.yaml')], alone),
    0,
    [/^a: 1$/m],
  )
  expectRun(run(executable, ['--licences'], alone), 0, [
    /Apache License/,
    /Node\.js is licensed/,
    /^yaml \d/m,
  ])
  expectRun(
    run(process.execPath, ['--import', 'tsx', 'scripts/test.ts', ...FILES], { KQ_EXECUTABLE: executable }),
    0,
    [/ 0 failed/],
  )
})

test.run()
