// Every kind of file that kq reads, as people really save it: the clean file's result, or a message with the cause.
import { readFileSync } from 'node:fs'
import * as assert from 'uvu/assert'
import { encode } from '../../../src/yaml/text/encoding.ts'
import { test } from 'uvu'
import { configMap, definition, deployment, object, stream, widget } from '../../support/objects.ts'
import { expectRun, KQ, scratch, sh } from '../../support/shell.ts'
import { lines } from '../../support/text.ts'

const example = (name) => readFileSync(`fixtures/examples/${name}`, 'utf8')
const crlf = (text) => text.replaceAll('\n', '\r\n')

const SAVED = {
  'a byte order mark': (text) => `\ufeff${text}`,
  CRLF: crlf,
  'UTF-16LE and CRLF': (text) => encode(crlf(text), 'utf-16le'),
  'UTF-16BE': (text) => encode(text, 'utf-16be'),
  'trailing spaces and blank lines': (text) => `${text.replaceAll('\n', '  \n')}\n \n`,
  'no final line break': (text) => text.trimEnd(),
}
const UNREADABLE = {
  'Latin-1': [(text) => Buffer.from(`# café\n${text}`, 'latin1'), /not valid UTF-8/],
  'UTF-16 without its mark': [(text) => Buffer.from(text.replace(/[^\0-~]/g, 'x'), 'utf16le'), /UTF-16/],
}

const SERVED = 'kq serve --writable --no-stdin --'
const OTHERS = {
  'app.yaml': stream(configMap('app', { a: '{{A}}', b: '{{B}}' }), deployment('app')),
  'plain.yaml': stream(configMap('app')),
  'widget.yaml': stream(widget('kq.test', 'a'), object('kq.test/v1', 'Pipe', 'b', { spec: { uses: 'app' } })),
  'gateway/catalog.yaml': example('gateway/catalog.yaml'),
  'gateway/orders.yaml': example('gateway/orders.yaml'),
}

/** The file's text, a script that reads it as $FILE, and a sign in the output that it was understood. */
// prettier-ignore
const FILES = {
  'a manifest': [stream(configMap('a', { city: '東京 Київ 😀' }), deployment('b')), 'kq label a=b -o json -f "$FILE"', /東京 Київ 😀/],
  'a manifest on stdin': [stream(configMap('a', { city: 'Zürich' })), 'cat "$FILE" | kq get cm --path data.city', /^Zürich$/m],
  'a JSON manifest': [`${JSON.stringify(configMap('a'), null, 2)}\n`, 'kq get -o name -f "$FILE"', /configmap\/a/],
  '--env-file': [lines('A=Київ', '# note', 'export B="two words"'), 'kq hydrate --env-file "$FILE" -o json -f app.yaml', /"a": "Київ",\s+"b": "two words"/],
  '--config-file': [lines('config-maps:', '- name: made', '  data: [{from: literal, key: a, value: é}]'), 'kq generate -c "$FILE" -o json', /"a": "é"/],
  '--patch-file': [lines('data:', '  city: 東京'), 'kq patch --patch-file "$FILE" cm -o json -f plain.yaml', /東京/],
  '--references': [lines('- from: Pipe', '  path: spec.uses', '  to: ConfigMap'), 'kq rename --prefix x- --references "$FILE" -f plain.yaml -f widget.yaml', /uses: x-app/],
  '--crds': [stream(definition('kq.test', { size: { type: 'string' } })), 'kq get widget -f widget.yaml | kq validate --crds "$FILE" || test $? = 1', /spec.size/],
  '--policy': [example('policies.yaml'), 'kq check --policy "$FILE" -o json -f app.yaml', /"passed": true/],
  '--rules': [lines('- roleIds: [developer]', '  disallowedRuleSet:', '  - jsonPath: $.deployments.*.spec.replicas'), 'kq scale 9 -f app.yaml | kq guard --rules "$FILE" --role developer --base app.yaml || test $? = 1', /replicas/],
  'a file of windows': [lines('- kind: allow', '  schedule: 0 9 * * 1', '  duration: 2h'), 'kq windows "$FILE" --at 2030-01-01 -o json || test $? = 1', /2030-01-07T09/],
  '--windows': [lines('- kind: deny', "  schedule: '* * * * *'", '  duration: 2h', '  description: gelé'), `${SERVED} kq apply --windows "$FILE" -f plain.yaml 2>&1 | grep -o gelé; true`, /gelé/],
  '--routes': [lines('- id: all', '  rules: {kind: ConfigMap}', '  info:', '    namespace: kube-public'), `${SERVED} sh -c 'kq apply --routes "$FILE" -f plain.yaml >/dev/null 2>&1; kq status -n kube-public -f plain.yaml'`, /1 of 1|ready/],
  '--config': [example('gateway/config.yaml'), 'cp "$FILE" gateway/c && kq openapi --no-stdin --config gateway/c', /\/catalog\/items/],
  'rules of map': [example('rules.yaml'), 'echo "{team: a, app: b, state: ACTIVE}" | kq map "$FILE"', /a-b/],
  'a kubeconfig': [lines('kind: Config', 'current-context: é', 'contexts:', '- name: é', '  context:', '    cluster: Київ'), 'kq releases --kubeconfig "$FILE" 2>&1 | grep -v "^ "; true', /Київ/],
}

const PLAIN_PATH = 'file'
const ODD_PATH = 'mes données/设置 (copy 2).YML'

async function runOn(script, content, path = PLAIN_PATH) {
  const run = await sh(script, { cwd: scratch({ ...OTHERS, [path]: content }), env: { FILE: path } })
  return { ...run, all: run.all.replaceAll(path, PLAIN_PATH) }
}

for (const [name, [text, script, sign]] of Object.entries(FILES)) {
  test(`${name} gives one result however it was saved`, async () => {
    const clean = expectRun(await runOn(script, text), 0, [sign]).all
    for (const [how, save] of Object.entries(SAVED))
      assert.fixture((await runOn(script, save(text))).all, clean, how)
    assert.fixture((await runOn(script, text, ODD_PATH)).all, clean, ODD_PATH)
  })

  test(`${name} in an encoding that kq would have to guess is refused with the cause`, async () => {
    for (const [save, cause] of Object.values(UNREADABLE)) {
      const command = script.replace(/ (\|\| test|2>&1 \|) .*| >\/dev\/null 2>&1;[^']*/, '')
      expectRun(await runOn(command, save(text)), 2, [cause])
    }
  })
}

test('an edit in place keeps the way that the file was saved', async () => {
  const [before, after] = ['old', 'new'].map((value) =>
    stream(configMap('a', { city: '東京', value }), configMap('b')),
  )
  for (const [how, save] of Object.entries(SAVED)) {
    const cwd = scratch({ [ODD_PATH]: save(before) })
    expectRun(await sh('kq set data.value=new cm/a -i -f "mes données"', { cwd }), 0)
    assert.ok(readFileSync(`${cwd}/${ODD_PATH}`).equals(Buffer.from(save(after))), how)
  }
})

test('--from-env-file takes values literally, in any encoding and with any line ends', async () => {
  for (const [how, save] of Object.entries(SAVED)) {
    const { stdout } = await runOn(
      'kq generate configmap a --from-env-file "$FILE" -o json',
      save('A=é\nB=2\n'),
    )
    const end = how.startsWith('trailing') ? '  ' : ''
    assert.equal(JSON.parse(stdout).items[0].data, { A: `é${end}`, B: `2${end}` }, how)
  }
})

test("--env-file is kq's flag, and never Node's", async () => {
  const cwd = scratch({ ...OTHERS, 'odd.env': 'A=1\nB=2\nNODE_OPTIONS=--no-such-option\n' })
  const hydrate = (file) => sh(`${KQ} hydrate --env-file ${file} -o json -f app.yaml`, { cwd })
  expectRun(await hydrate('odd.env'), 0, [/"b": "2"/])
  expectRun(await hydrate('<(cat odd.env)'), 0, [/"b": "2"/])
  expectRun(await hydrate('missing.env'), 2, [/kq hydrate: missing.env: cannot read it/])
})

test.run()
