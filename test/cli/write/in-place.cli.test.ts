import { spawnSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { writeFiles } from '../../../src/cli/write/write-files.ts'
import { configMap, stream } from '../../support/objects.ts'
import { expectRun, scratch, sh } from '../../support/shell.ts'
import { refusal } from '../../support/text.ts'

const manifest = stream(configMap('a'))

test('a file that has changed since it was read is not overwritten, and nor is any other', async () => {
  const dir = scratch({ a: 'old', b: 'saved in an editor' })
  const files = ['a', 'b'].map((name) => ({
    path: join(dir, name),
    bytes: 'new',
    replaces: Buffer.from('old'),
  }))
  assert.match(await refusal(() => writeFiles(files)), /b: cannot write it: something else has changed it/)
  assert.equal(
    readdirSync(dir).map((name) => readFileSync(join(dir, name), 'utf8')),
    ['old', 'saved in an editor'],
  )
})

test('the drafts of a killed run are cleared, and those of a running one are not', async () => {
  const [dead, alive] = [spawnSync('true').pid, process.pid].map((pid) => `.a.yaml.${pid}-0.kq`)
  const cwd = scratch({ 'a.yaml': manifest, [dead]: manifest, [alive]: manifest })
  expectRun(await sh('kq label a=b -i -f .', { cwd }), 0)
  assert.equal(readdirSync(cwd).sort(), [alive, 'a.yaml'])
})

test('a hard link gets a warning', async () => {
  const run = await sh('ln a.yaml b.yaml && kq label a=b -i -f a.yaml', {
    cwd: scratch({ 'a.yaml': manifest }),
  })
  expectRun(run, 0, [/warning: a.yaml: it is a hard link/])
})

test.run()
