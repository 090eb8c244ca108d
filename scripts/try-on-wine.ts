// Builds the executable for Windows, and runs it under Wine:   node --import tsx scripts/try-on-wine.ts
// It needs `wine` and `tmux`, and is no part of CI. Wine cannot use the descriptors of Unix, so cmd.exe redirects to files.
import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { eventually } from '../test/support/cluster.ts'
import { configMap, stream } from '../test/support/objects.ts'
import { output, scratch, sh } from '../test/support/shell.ts'

const manifest = stream(configMap('a'))
const cwd = scratch({
  'my files/a.yaml': manifest.replaceAll('\n', '\r\n'),
  'my files/deep/b.yaml': stream(configMap('b')),
  'site/kustomization.yaml': 'resources: [base/c.yaml]\npatches: [{path: patch.yaml}]\n',
  'site/base/c.yaml': stream(configMap('c')),
  'site/patch.yaml': stream(configMap('c')),
  'a.yaml': manifest,
  'outer.cmd': '@cmd /c trial.cmd <a.yaml >said 2>&1\r\n@exit %errorlevel%\r\n',
  'a.env': 'NAME=filled\r\nNODE_OPTIONS=--no-such-flag\r\n',
  'text.yaml': 'a: ${NAME}\n',
  'deploy.cmd': '@kq apply --release r -f a.yaml && kq history r\r\n',
})
const env = { WINEPREFIX: scratch(), WINEDEBUG: '-all', WINEDLLOVERRIDES: 'mscoree,mshtml=' }
const read = (file) => readFileSync(join(cwd, file), 'utf8')

/** A line for cmd.exe, what it has to print, and its exit code. */
const TRIALS = [
  ['kq --version', /^kq \d/],
  ['kq get -o name -f "my files"', /configmap\/a\s+configmap\/b/],
  ['kq label a=b <a.yaml | kq get --path metadata.labels', /\{"a":"b"\}/],
  ['kq subst --env-file a.env -f text.yaml', /a: filled/],
  ['kq label a=b -i -f "my files" && type "my files\\a.yaml"', /labels:\r\n {4}a: b\r\n/],
  ['kq count -f "my files" --exclude deep/', /^1\s/],
  ['kq rename --suffix -2 -i -f site && type site\\patch.yaml', /name: c-2/],
  ['kq validate "my files\\deep\\b.yaml"', /1 object: no faults/],
  ['kq split out -n shop -f a.yaml && type out\\namespaces\\shop\\configmap-a.yaml', /name: a/],
  ['kq count --kind "cm svc" -f a.yaml', /^1\s/],
  ['kq count --from "type a.yaml"', /^1\s/],
  ['kq count --from "exit 3"', /exited with 3/, 2],
  ['kq count --from "type a.yaml | kq label a=b"', /cmd.exe cannot tell/, 2],
  ['kq serve --writable --no-stdin -- kq apply -f a.yaml', /1 created/],
  ['kq serve --writable --no-stdin -- deploy.cmd', /1 +.*deployed/],
] as const

async function run(line) {
  writeFileSync(join(cwd, 'trial.cmd'), `@echo off\r\n${line}\r\n`)
  const { code } = await sh('timeout 30 wine cmd /c outer.cmd <a.yaml >wine.log 2>&1', { cwd, env })
  return { code, said: read('said') }
}

/** Answers the question of --confirm in a terminal. */
async function confirm(answer) {
  const tmux = (words) => output(`tmux -S tmux.socket ${words}`, { cwd, env })
  const shows = (pattern) =>
    eventually(async () => pattern.test(await tmux('capture-pane -p -J'))).then(
      () => true,
      () => false,
    )
  await tmux(
    `new -d -x 150 'wine kq.exe serve --writable --no-stdin -- kq apply --confirm -f a.yaml; sleep 100'`,
  )
  const asks = await shows(/\[y\/N\]/)
  await tmux(`send-keys ${answer} Enter`)
  const obeys = await shows(answer === 'y' ? /1 created/ : /not confirmed/)
  const said = await tmux('capture-pane -p -J')
  await tmux('kill-server')
  return { isRight: asks && obeys, said }
}

function report(title, isRight, said) {
  console.log(`${isRight ? 'ok  ' : 'FAIL'} ${title}${isRight ? '' : `\n${said}`}`)
  if (!isRight) process.exitCode = 1
}

execFileSync(
  'npm',
  ['run', '--silent', 'build:executable', '--', '--for', 'win32-x64', '--out', join(cwd, 'kq.exe')],
  { stdio: 'inherit' },
)
await output('wine winecfg -v win10 >said 2>&1', { cwd, env })
for (const [line, pattern, wanted = 0] of TRIALS) {
  const { code, said } = await run(line)
  report(line, code === wanted && pattern.test(said), `exit ${code}\n${said}`)
}
for (const answer of ['y', 'n']) {
  const { isRight, said } = await confirm(answer)
  report(`--confirm, answered ${answer}`, isRight, said)
}
await sh('wineserver -w', { cwd, env })
