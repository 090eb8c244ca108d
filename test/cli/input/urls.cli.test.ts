import http from 'node:http'
import { test } from 'uvu'
import * as assert from 'uvu/assert'
import { listen } from '../../support/network.ts'
import { configMap, stream, widget } from '../../support/objects.ts'
import { expectRun, scratch, sh } from '../../support/shell.ts'

const PAGES = {
  '/app.yaml': stream(configMap('a')),
  '/schemas/a.test/widget_v1.json': JSON.stringify({
    type: 'object',
    properties: { spec: { type: 'object', properties: { size: { type: 'string' } } } },
  }),
}

async function withSite(work) {
  const asked = []
  const server = http.createServer(({ url }, response) => {
    const [path] = url.split('?')
    asked.push(path)
    if (path === '/moved') response.writeHead(302, { location: '/app.yaml' }).end()
    else response.writeHead(path in PAGES ? 200 : 404).end(PAGES[path])
  })
  const env = { SITE: `http://127.0.0.1:${await listen(server)}`, XDG_CACHE_HOME: scratch() }
  await work(env, asked, server).finally(() => server.close())
}

test('-f reads a URL, and a failure names it without its query', () =>
  withSite(async (env) => {
    expectRun(await sh('kq get -o name -f $SITE/moved', { env }), 0, [/^configmap\/a$/m])
    const run = await sh('kq label a=b -f $SITE/app.yaml -f "$SITE/none?token=hunter2"', { env })
    assert.is(expectRun(run, 2, [/\/none: cannot fetch it: .*404/], [/hunter2/]).stdout, '')
    expectRun(await sh('kq label a=b -i -f $SITE/app.yaml', { env }), 2, [/-i works only on files/])
  }))

test('a schema from a URL is fetched once, and an old copy is used while the site is down', () =>
  withSite(async (env, asked, server) => {
    const validate = (before = '') =>
      sh(`${before}kq validate --schemas $SITE/schemas`, { env, input: stream(widget('a.test', 'w')) })
    for (const _ of [1, 2]) expectRun(await validate(), 1, [/spec.size: must be text/])
    assert.is(asked.length, 1)
    server.close()
    expectRun(await validate('touch -t 202001010000 $XDG_CACHE_HOME/kq/schemas/*; '), 1, [
      /spec.size: must be text/,
    ])
  }))

test.run()
