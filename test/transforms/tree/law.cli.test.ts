// The law of edits in place: each overlay then builds to what the same edit makes of its old build.
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { byText } from '../../../src/base/collections.ts'
import { randomTree } from '../../support/random-tree.ts'
import { randomFrom } from '../../support/random.ts'
import { expectRun, output, scratch, sh, toolbox } from '../../support/shell.ts'
import { valuesOf } from '../../support/text.ts'

const { KQ_SEED = '1', KQ_RUNS = '1' } = process.env

const EDITS = [
  () => 'rename --suffix -v2',
  (app) => `rename deploy/${app} --to other`,
  () => 'rename cm/settings --to options',
  (app) => `rename sa/${app} --to robot`,
  () => 'set-namespace new',
  () => 'set-namespace new -n old',
  () => 'set-image --registry mirror.example/hub',
  () => 'set-image --image ghcr.io/acme/web=ghcr.io/moved/web',
  () => 'set-image --image eu.example/own/app=:9',
  () => 'set-image --image quay.io/acme/worker=docker.example/worker:9',
]

/** Without what an overlay derives: its prefix, and the hash of a generated name. */
const underived = (text) =>
  text.replace(/\bp\d-/g, '').replace(/(settings|options)(-v2)?-[a-z\d]{10}\b/g, '$1$2')
const objectsIn = (text) =>
  valuesOf(text).sort((a, b) => byText(a.kind + a.metadata.name, b.kind + b.metadata.name))

async function holds(seed) {
  const random = randomFrom(seed)
  const { files, builds, apps } = randomTree(random)
  const edit = EDITS[seed % EDITS.length](random.pick(apps))
  const cwd = scratch(files)
  const buildAll = () =>
    Promise.all(builds.map(async (dir) => underived(await output(`kustomize build ${dir}`, { cwd }))))
  const before = await buildAll()
  const context = `seed ${seed}: kq ${edit}`
  const run = await sh(`kq ${edit} -i -f .`, { cwd })
  assert.is(run.code, 0, `${context}\n${run.all}`)
  expectRun(run, 0, [], [/warning: (?!no (object|image))/])
  for (const [at, after] of (await buildAll()).entries()) {
    const expected = await output(`kq ${edit}`, { input: before[at] })
    assert.equal(objectsIn(after), objectsIn(expected), `${context}, in ${builds[at]}`)
  }
}

for (let at = 0; at < 15 * Number(KQ_RUNS); at++) {
  const seed = Number(KQ_SEED) * 1000 + at
  ;(toolbox ? test : test.skip)(`a random tree, seed ${seed}`, () => holds(seed))
}

test.run()
