import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { limiter } from '../src/base/async.ts'
import { selfSigned } from './support/control-plane.ts'
import { expectRun, output, scratch, sh, toolbox } from './support/shell.ts'

const pages = ['README.md', ...readdirSync('docs').map((name) => join('docs', name))].filter((path) =>
  path.endsWith('.md'),
)
const read = (path) => readFileSync(path, 'utf8')

test('the reference is what the definitions give', async () => {
  assert.fixture(
    read('docs/reference.md'),
    await output('node --import tsx scripts/reference.ts', { cwd: process.cwd() }),
    'run: npm run docs',
  )
})

test('every link leads to a page and a heading, and the README lists every page', () => {
  const anchor = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-')
  for (const page of pages) {
    assert.ok(page === 'README.md' || read('README.md').includes(`(${page})`), page)
    for (const [, file, fragment] of read(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)) {
      const target = file ? join(dirname(page), file) : page
      assert.ok(existsSync(target), `${page}: ${file}`)
      const headings = [...read(target).matchAll(/^#+ (.*)/gm)].map(([, heading]) => anchor(heading))
      assert.ok(!fragment || headings.includes(fragment), `${page}: ${file}#${fragment}`)
    }
  }
})

const blocksOf = (page) =>
  [...read(page).matchAll(/^```sh\n([^]*?)^```/gm)].map(([, block]) =>
    block.split('\n').filter((line) => /\bkq /.test(line)),
  )

/** A reader runs the examples of a page one after another. The reference has a block for each command. */
const sequences = pages
  .flatMap((page) =>
    basename(page) === 'reference.md'
      ? blocksOf(page).map((lines) => ({ page, lines, mayCountOnRelease: true }))
      : { page, lines: blocksOf(page).flat(), mayCountOnRelease: false },
  )
  .filter(({ lines }) => lines.length > 0)
const withToolbox = toolbox ? test : test.skip

const SET_UP = `
cp -R "$FIXTURES/examples/." "$FIXTURES/shop/chart" .
cp "$FIXTURES/formats/audit-1.log" audit.log
mkdir -p manifests ~/.config/fish/completions
cp shop.yaml manifests
git init -q && git add overlays manifests && git -c user.name=test -c user.email=test@example.com commit -qm first`
/** What an example that talks to a cluster may count on. */
const CONTEXTS = `
for name in staging prod; do kubectl config set-context $name --cluster kq --user kq --namespace $name; done
for name in staging prod reports shop; do kubectl create namespace $name; done`
const RELEASE = `
kq scale 1 deploy -f shop.yaml | kq apply --release shop --ttl 1h --no-hooks --no-wait
kq apply --release shop -f shop.yaml`

/** Each example leaves its stderr and its exit code in files of its number. */
function filesFor({ lines, mayCountOnRelease }) {
  const has = (pattern) => lines.some((line) => pattern.test(line) && !line.startsWith('kq serve'))
  const needsCluster = has(
    /kq (apply|deploy|delete|rollback|history|releases|status|expire|test|helm|neat get)|--live/,
  )
  const needsRelease = has(/kq (delete --release|rollback|history|releases|status|expire|test)|--live/)
  const before = [
    needsCluster && has(/--context|--routes|--adopt/) ? CONTEXTS : '',
    mayCountOnRelease && needsRelease ? RELEASE : '',
  ]
  const examples = lines.map((line, at) => `{ ${line}\n} 2>.stderr-${at}; echo $? >.code-${at}`)
  return {
    'examples.sh': ['set -e', ...before, 'set +e', ...examples].join('\n'),
    'run.sh': `${needsCluster ? 'kq serve --writable -- ' : ''}bash -o pipefail examples.sh`,
  }
}

let site

async function amongExamples(script, files) {
  const { cert, private: key } = await (site ??= selfSigned('site'))
  const cwd = scratch({ ...files, 'tls.crt': cert, 'shop.yaml': read('fixtures/shop/rendered.yaml') })
  const env = { MODE: 'fast', TOKEN: 'token', TLS_KEY: key }
  return { ...(await sh(`set -e${SET_UP}\n${script}`, { cwd, env })), cwd }
}

withToolbox("every page's examples run in sequence, and give no warning", async () => {
  const limit = limiter(2)
  const run = async (sequence) => {
    const { cwd } = expectRun(await amongExamples('. run.sh', filesFor(sequence)), 0)
    return sequence.lines.flatMap((line, at) => {
      const [code, stderr] = ['code', 'stderr'].map((name) => read(join(cwd, `.${name}-${at}`)))
      const saysNo = /--check|(hydrate|scale \d deploy.*) \| kq diff|# .*exit 1/.test(line)
      const isRight = Number(code) === Number(saysNo) && !stderr.includes('warning')
      return isRight ? [] : `${sequence.page}: ${line}\nexit ${code}${stderr}`
    })
  }
  assert.ok(sequences.flatMap(({ lines }) => lines).length > 50)
  const failures = await Promise.all(sequences.map((sequence) => limit(() => run(sequence))))
  assert.is(failures.flat().join('\n'), '')
})

withToolbox("the guide's way to try it holds for a whole pipeline", async () => {
  const [[shell], [pipeline]] = blocksOf('docs/guide.md')
  // In a terminal the reader types it. Outside that shell there is no cluster to reach.
  const run = await amongExamples(`${shell} typed.sh`, { 'typed.sh': pipeline })
  expectRun(run, 0, [/context kq, server https:\/\/127\.0\.0\.1/, /revision 1: deployed/])
})

/** What takes each file that a page shows, in the page's order, and what that then prints. */
const USES = {
  'editing.md': [
    [
      `printf 'kind: Secret\\napiVersion: v1\\nmetadata: {name: a}\\n---\\nkind: Certificate\\napiVersion: cert-manager.io/v1\\nmetadata: {name: c}\\nspec: {secretName: a}' | kq rename --suffix -2 --references shown`,
      /secretName: a-2/,
    ],
  ],
  'expire.md': [['kq validate -f shown', /4 objects/]],
  'generate.md': [
    ['kq generate -c shown', /name: pull/],
    ['kq map shown -f inventory.yaml', /kind: ConfigMap/],
  ],
  'guard.md': [['kq guard --rules shown --role developer --base shop.yaml -f shop.yaml', /kind: Secret/]],
  'hydrate.md': [[`echo 'a: \${HOST} \${PASSWORD}' | kq subst --env-file shown`, /db.example pa#ss/]],
  'library.md': [
    [
      `mkdir node_modules && ln -s "$FIXTURES/.." node_modules/kq && "$FIXTURES/../node_modules/.bin/esbuild" --loader=ts <shown >main.mjs && node main.mjs <cronjob.yaml`,
      /suspend: true/,
    ],
  ],
  'openapi.md': [['cp shown gateway && kq openapi --config gateway/shown', /"\/catalog\/items"/]],
  'other-tools.md': [
    [
      `echo '{resources: [shop.yaml], transformers: [shown]}' >kustomization.yaml && kustomize build --enable-alpha-plugins --enable-exec`,
      /mirror.example\/hub/,
    ],
  ],
  'readiness.md': [['kq serve --writable -- kq apply --health shown -f shop.yaml', /6 created/]],
  'routes.md': [
    [`kq serve --writable -- bash -ec '${CONTEXTS}\nkq apply --routes shown -f shop.yaml'`, /\[prod\]/],
  ],
  'windows.md': [['kq windows shown', /17:00/]],
}

withToolbox('every file that the manual shows does its job', async () => {
  for (const page of pages) {
    const blocks = [...read(page).matchAll(/^```(?:yaml|ini|ts)\n([^]*?)^```/gm)]
    const uses = USES[basename(page)] ?? []
    assert.is(blocks.length, uses.length, page)
    for (const [at, [script, prints]] of uses.entries())
      expectRun(await amongExamples(script, { shown: blocks[at][1] }), 0, [prints], [/warning/])
  }
})

test.run()
