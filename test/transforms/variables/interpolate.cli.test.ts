import { readFileSync } from 'node:fs'
import { test } from 'uvu'
import { hasPeers, peerFile } from '../../support/corpus.ts'
import { expectRun, scratch, sh } from '../../support/shell.ts'

const withPeers = hasPeers ? test : test.skip
withPeers("interpolate reproduces mlp's expected files", async () => {
  const cwd = peerFile('mlp', 'interpolate')
  const env = JSON.parse(readFileSync(`${cwd}/env.json`, 'utf8'))
  for (const [expected, flags] of Object.entries({
    results: '-e MLP_TEST_ -e MLP_ -f folder -f file.yaml',
    'results-contained': '-e MLP_TEST_,MLP_ -f folder -f folder/inner',
    'results-missing-path': '-e MLP_TEST_ -e MLP_ -f file.yaml -f missing --allow-missing-filenames',
    stdin: '-e MLP_ -f - <file.yaml',
  })) {
    expectRun(
      await sh(`kq interpolate --out "$OUT" ${flags} && diff -r "$OUT" ${expected}`, {
        cwd,
        env: { ...env, OUT: scratch() },
      }),
      0,
    )
  }
  expectRun(await sh('kq interpolate -f missing; kq interpolate -f missing-env.yaml', { cwd, env }), 2, [
    /no such file/,
    /MISSING_ENV/,
  ])
})

test.run()
