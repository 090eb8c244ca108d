// kq as its users get it: packed or from Git, installed globally or as a dependency, and run outside the checkout.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as assert from 'uvu/assert'
import { configMap, secret, stream } from '../support/objects.ts'
import { test } from 'uvu'
import { expectRun, output, scratch, sh } from '../support/shell.ts'

const CHECKOUT = process.cwd()
/** The user's own settings say where the registry is. Those that `npm test` adds are about the checkout. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(package|config_\w*prefix)|^KUBECONFIG$/.test(name),
    ),
  ),
  CHECKOUT,
}
const INSTALL = 'npm install --prefer-offline --no-audit --no-fund'

const SOURCES = {
  async 'a tarball'() {
    const cwd = scratch()
    await output('npm pack "$CHECKOUT"', { cwd, env })
    return join(cwd, readdirSync(cwd)[0])
  },
  /** The working tree as it stands, with nothing that Git ignores. */
  async 'a git URL'() {
    const cwd = scratch()
    const git = 'git -c user.name=kq -c user.email=kq@kq.test -c commit.gpgsign=false'
    await output(`git init -q && git --work-tree="$CHECKOUT" add -A && ${git} commit -qm kq`, { cwd, env })
    return `git+file://${cwd}`
  },
}

const TSCONFIG = {
  compilerOptions: {
    strict: true,
    exactOptionalPropertyTypes: true,
    noUncheckedIndexedAccess: true,
    skipLibCheck: false,
    module: 'nodenext',
    target: 'es2023',
    types: ['node'],
    typeRoots: [join(CHECKOUT, 'node_modules/@types')],
  },
  files: ['main.ts', 'manual.ts'],
}
const PROGRAM = `
import { pipeline } from 'node:stream/promises'
import { drop, label, readResources, writeResources, type Transform } from 'kq'

const stamp: Transform = async function* (resources) {
  for await (const resource of resources) yield resource.with(['data', 'by'], resource.name)
}
// @ts-expect-error The types are real: a label is text.
export const wrong = () => label({ team: 1 })

await pipeline(readResources(process.stdin), drop({ kind: 'Secret' }), label({ team: 'web' }), stamp, writeResources, process.stdout)
`

/** The main job, which also loads packages and tables from files of their own. */
async function deploysWith(bin) {
  const kq = join(bin, 'kq')
  const script = `${kq} hydrate -n default <"$FIXTURES/shop/rendered.yaml" >shop.yaml &&
    ${kq} serve --writable -- ${kq} apply -f shop.yaml`
  expectRun(await sh(script), 0, [/deployment.apps\/shop-web is ready/])
  assert.match(await output(`${bin}/kubectl-kq --version`), /^kq \d/)
}

for (const [name, make] of Object.entries(SOURCES)) {
  let source

  test(`from ${name}, a global install deploys`, async () => {
    const prefix = scratch()
    const install = await sh(`${INSTALL} --global --prefix ${prefix} ${(source ??= await make())}`, { env })
    // From Git it has to be built, by a script that npm may warn of.
    expectRun(install, 0, [], name === 'a tarball' ? [/warn.*script/] : [])
    await deploysWith(join(prefix, 'bin'))
  })

  test(`from ${name}, a dependency brings no other, deploys, and serves a strict TypeScript program`, async () => {
    const cwd = scratch({ 'package.json': '{"type": "module"}', 'tsconfig.json': JSON.stringify(TSCONFIG) })
    await output(`${INSTALL} ${(source ??= await make())}`, { cwd, env })
    assert.equal(
      readdirSync(join(cwd, 'node_modules')).filter((entry) => !entry.startsWith('.')),
      ['kq'],
    )
    for (const file of ['LICENSE', 'dist/NOTICES.txt'])
      assert.ok(existsSync(join(cwd, 'node_modules/kq', file)), file)
    await deploysWith(join(cwd, 'node_modules/.bin'))

    writeFileSync(join(cwd, 'main.ts'), PROGRAM)
    writeFileSync(
      join(cwd, 'manual.ts'),
      /^```ts\n([^]*?)^```/m.exec(readFileSync('docs/library.md', 'utf8'))[1],
    )
    const input = stream(secret('hidden', { a: 'b' }), configMap('a'))
    assert.fixture(
      await output('"$CHECKOUT/node_modules/.bin/tsc" && node main.js', { cwd, env, input }),
      '---\napiVersion: v1\nkind: ConfigMap\ndata:\n  key: value\n  by: a\nmetadata:\n  name: a\n  labels:\n    team: web\n',
    )
  })
}

test('the notices have the licence of every package in the bundles, and of no tool', () => {
  const notices = readFileSync('dist/NOTICES.txt', 'utf8')
  const listed = new Set([...notices.matchAll(/^-{80}\n(\S+) \d/gm)].map(([, name]) => name))
  // The bundler heads each module with its path.
  const bundled = readdirSync('dist', { recursive: true, encoding: 'utf8' })
    .filter((file) => /\.c?js$/.test(file))
    .flatMap((file) => [
      ...readFileSync(join('dist', file), 'utf8').matchAll(
        /^ *\/\/ .*node_modules\/((?:@[^/]+\/)?[^/]+)\//gm,
      ),
    ])
  assert.equal([...listed].sort(), [...new Set(bundled.map(([, name]) => name))].sort())
  assert.ok(notices.includes(readFileSync('node_modules/yaml/LICENSE', 'utf8').trim()))
  assert.not.ok(listed.has('esbuild'))
})

test('where the bytecode of the build is for another Node, kq keeps its own, and runs if it cannot', async () => {
  const script = `cp -R "$CHECKOUT/bin" "$CHECKOUT/dist" . && rm dist/*.cache
    XDG_CACHE_HOME=/dev/null/none bin/kq.js --version
    export XDG_CACHE_HOME=$PWD/cache
    bin/kq.js --version && first=$(ls -i cache/kq/bytecode) && bin/kq.js --version && test "$first" = "$(ls -i cache/kq/bytecode)" && echo "$first"`
  expectRun(await sh(script, { env: { CHECKOUT } }), 0, [/^(kq \d.*\n){3} *\d+ cli-v\d+.*\n$/])
})

test.run()
