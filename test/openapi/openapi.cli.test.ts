import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import * as assert from 'uvu/assert'
import { parseResources } from '../../src/kube/stream/read.ts'
import SwaggerParser from '@apidevtools/swagger-parser'
import { test } from 'uvu'
import { aggregate } from '../../src/openapi/aggregate.ts'
import { gatewayOf } from '../../src/openapi/config.ts'
import { toVersion2 } from '../../src/openapi/downgrade.ts'
import { apisOfStream, kubernetesDocument } from '../../src/openapi/kubernetes.ts'
import { mapIn, removeIn } from '../../src/yaml/value/values.ts'
import { testCases } from '../support/cases.ts'
import { corpusFile, corpusFiles, hasCorpus } from '../support/corpus.ts'
import { listen } from '../support/network.ts'
import { expectRun, output, scratch, sh } from '../support/shell.ts'

const parse = (value) => parseResources(Buffer.from(JSON.stringify(value)), 'in.json')

/** Has a validator that shares no code with kq judge the document in both versions, and gives version 2. */
async function valid(document) {
  const older = toVersion2(document)
  const options = { resolve: { external: false }, dereference: { circular: 'ignore' } }
  for (const one of [document, older]) await SwaggerParser.validate(JSON.parse(JSON.stringify(one)), options)
  return older
}

/** Each service is its `document`, with the keys of its configuration beside it. */
async function gathered(...services) {
  const config = {
    services: services.map((service) => ({
      type: 'file',
      path: 'a',
      ...mapIn(removeIn(service, ['document'])),
    })),
  }
  const gateway = gatewayOf(parse(config), 'config')
  const sources = gateway.services.map((routing, at) => {
    return { name: `service ${at + 1}`, where: 'config', routing, document: services[at].document }
  })
  return aggregate(gateway, sources, {})
}

const info = { title: 'A', version: '1' }
const replying = (schema) => ({
  responses: { 200: { description: 'OK', content: { 'application/json': { schema } } } },
})
const ref = (name) => ({ $ref: `#/components/schemas/${name}` })
const operationsOf = ({ paths }) =>
  Object.entries(paths).flatMap(([path, item]) =>
    Object.keys(item).flatMap((verb) => (verb === 'parameters' ? [] : `${verb} ${path}`)),
  )

function offering(...operations) {
  const paths = {}
  for (const [verb, path] of operations.map((operation) => operation.split(' '))) {
    const parameters = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => {
      return { name, in: 'path', required: true, schema: { type: 'string' } }
    })
    paths[path] = {
      ...paths[path],
      parameters,
      [verb]: { operationId: verb, ...replying({ type: 'string' }) },
    }
  }
  return { openapi: '3.0.3', info, paths }
}

const PETS = offering('get /pets', 'post /pets', 'get /pets/{id}', 'get /petshop')
const routings = [
  {
    name: 'an include covers sub-paths, but not longer names',
    keys: { includePaths: [{ path: '/pets' }] },
    gives: ['get /pets', 'post /pets', 'get /pets/{id}'],
  },
  {
    name: 'an include with a verb is that operation alone',
    keys: { includePaths: [{ path: '/pets', verb: 'get' }] },
    gives: ['get /pets'],
  },
  {
    name: 'excludes act on what is included, and the prefix comes last',
    keys: {
      prefix: '/a/',
      includePaths: [{ path: '/pets' }],
      excludePaths: [{ path: '/pets', verb: 'get' }],
    },
    gives: ['post /a/pets', 'get /a/pets/{id}'],
  },
  {
    name: 'each transform makes a copy, and one with verbs leaves sub-paths out',
    keys: { transformPaths: { '/pets': [{ path: '/x', verbsToTransform: ['get'] }, { path: '/y' }] } },
    gives: ['get /x', 'get /y', 'post /y', 'get /y/{id}', 'get /petshop'],
  },
  {
    name: 'parameters follow the variables of a path',
    keys: { prefix: '/{shop}', transformPaths: { '/pets/{id}': [{ path: '/pet/{name}' }] } },
    gives: ['get /{shop}/pets', 'post /{shop}/pets', 'get /{shop}/pet/{name}', 'get /{shop}/petshop'],
  },
]
for (const { name, keys, gives } of routings) {
  test(name, async () => {
    const document = await gathered({ document: PETS, ...keys })
    assert.equal(operationsOf(document), gives)
    assert.equal(operationsOf(await valid(document)), gives)
    const ids = JSON.stringify(document).match(/"operationId":"\w+"/g)
    assert.is(new Set(ids).size, gives.length)
  })
}

test('paths clash by verb and shape', async () => {
  const both = (a, b) => gathered({ document: offering(a) }, { document: offering(b) }).catch(String)
  assert.match(await both('get /a', 'get /a'), 'GET /a of service 2 clashes with GET /a of service 1')
  assert.match(await both('get /a/{x}', 'put /a/{y}'), 'clashes')
  assert.equal(operationsOf(await both('get /a', 'put /a')), ['get /a', 'put /a'])
})

test('schemas of one name are shared only if all that they refer to is equal too', async () => {
  const service = (prefix, type) => {
    const schemas = { Same: { type: 'string' }, List: { type: 'array', items: ref('Item') }, Item: { type } }
    const paths = { '/': { get: replying(ref('List')) } }
    return { prefix, document: { openapi: '3.0.0', info, paths, components: { schemas } } }
  }
  const { paths, definitions } = await valid(
    await gathered(service('/a', 'string'), service('/b', 'integer')),
  )
  assert.equal(Object.keys(definitions).sort(), ['Item', 'Item_2', 'List', 'List_2', 'Same'])
  assert.equal(paths['/b'].get.responses[200].schema, { $ref: '#/definitions/List_2' })
  assert.equal([definitions.List_2.items.$ref, definitions.Item_2.type], ['#/definitions/Item_2', 'integer'])
})

test("a service's security stays its own", async () => {
  const secured = (prefix, name) => {
    const securitySchemes = { key: { type: 'apiKey', in: 'header', name } }
    return {
      prefix,
      document: { ...offering('get /'), security: [{ key: [] }], components: { securitySchemes } },
    }
  }
  const open = { prefix: '/c', document: offering('get /') }
  const { paths, security } = await valid(await gathered(secured('/a', 'A'), secured('/b', 'B'), open))
  assert.equal(
    [security, ...Object.values(paths).map(({ get }) => get.security)],
    [undefined, [{ key: [] }], [{ key_2: [] }], undefined],
  )
})

test('what only later versions can say still gives valid documents', async () => {
  const properties = JSON.parse('{"__proto__": {"type": "string"}, "$ref": {"type": "string"}}')
  Object.assign(properties, {
    name: { type: ['string', 'null'], enum: ['a', 'a'] },
    size: { type: 'number', exclusiveMinimum: 0 },
    either: { oneOf: [ref('Thing'), { const: 1 }] },
  })
  const content = {
    'application/json': { schema: ref('Thing'), example: { $ref: '#/components/examples/one/value' } },
  }
  const document = await gathered({
    document: {
      openapi: '3.1.0',
      info,
      paths: {
        '/a': {
          post: {
            parameters: [{ name: 'session', in: 'cookie', schema: { type: 'string' } }],
            requestBody: {
              content: {
                'multipart/form-data': {
                  schema: { properties: { file: { type: 'string', format: 'binary' } } },
                },
              },
            },
            responses: { '2XX': { description: 'OK', content } },
          },
        },
      },
      components: {
        schemas: { Thing: { type: 'object', properties } },
        examples: { one: { value: { name: 'a' } } },
        securitySchemes: { tls: { type: 'mutualTLS' }, jwt: { type: 'http', scheme: 'bearer' } },
      },
    },
  })
  const { name, size } = document.components.schemas.Thing.properties
  assert.equal(name, { type: 'string', nullable: true, enum: ['a'] })
  assert.equal(size, { type: 'number', minimum: 0, exclusiveMinimum: true })
  const { definitions, paths } = await valid(document)
  assert.equal(Object.keys(definitions.Thing.properties), ['__proto__', '$ref', 'name', 'size', 'either'])
  assert.equal(
    paths['/a'].post.parameters.map((one) => [one.in, one.type]),
    [['formData', 'file']],
  )
  assert.equal(paths['/a'].post.responses[200].examples, { 'application/json': { name: 'a' } })
})

test('every built-in kind is valid in both versions', async () => {
  const { definitions, paths } = await valid(kubernetesDocument(apisOfStream([], { all: true })))
  assert.equal(definitions['io.k8s.api.apps.v1.DeploymentSpec'].required, ['selector', 'template'])
  const { get } = paths['/apis/apps/v1/namespaces/{namespace}/deployments/{name}/scale']
  assert.is(get.operationId, 'readAppsV1NamespacedDeploymentScale')
})

const withCorpus = hasCorpus ? test : test.skip
withCorpus("the corpus's kinds and definitions are valid in both versions", async () => {
  const resources = corpusFiles.flatMap((name) => parseResources(readFileSync(corpusFile(name)), name))
  const { definitions } = await valid(kubernetesDocument(apisOfStream(resources, {})))
  assert.ok(definitions['io.argoproj.v1alpha1.Application'].properties.spec.properties.destination)
})

test("the manual's gateway, with a stream, is valid as the command writes it", async () => {
  for (const flag of ['', '--v2']) {
    const command = `kq openapi ${flag} -c "$FIXTURES/examples/gateway/config.yaml" -f "$FIXTURES/shop/rendered.yaml"`
    const document = await SwaggerParser.validate(JSON.parse(await output(command)))
    assert.equal([document.info.title, document.paths['/orders'].post.tags], ['Shop', ['Orders']])
    assert.ok(document.paths['/catalog/items'] && document.paths['/apis/apps/v1/deployments'])
    assert.is(
      document.host ?? document.servers[0].url,
      flag ? 'shop.example.com' : 'https://shop.example.com',
    )
  }
})

test('a URL is fetched through redirects, and its credentials stay out of messages', async () => {
  const server = createServer(({ url, headers }, response) => {
    if (url.startsWith('/old')) response.writeHead(302, { location: '/new' }).end()
    else if (url === '/new' && headers.authorization) response.end(JSON.stringify(offering('get /a')))
    else response.writeHead(404).end()
  })
  const origin = `http://user:hunter2@127.0.0.1:${await listen(server)}`
  const run = (path) => {
    const config = JSON.stringify({ services: [{ type: 'url', url: `${origin}${path}?key=hunter2` }] })
    return sh('kq openapi -c config.json', { cwd: scratch({ 'config.json': config }) })
  }
  const [found, missing] = await Promise.all([run('/old'), run('/gone')]).finally(() => server.close())
  assert.equal(operationsOf(JSON.parse(found.stdout)), ['get /a'])
  expectRun(missing, 2, [/config\.json:1: .*\/gone: cannot fetch it: the server answered 404/], [/hunter2/])
})

testCases('fixtures/cases/openapi.cases')

test.run()
