import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import * as assert from 'uvu/assert'
import { expectRun, scratch, sh } from '../../support/shell.ts'
import { test } from 'uvu'
import { jsonLines } from '../../support/text.ts'

const frozen = readFileSync('fixtures/formats/audit-1.log', 'utf8')
const lines = frozen.trimEnd().split('\n')
const LAST = JSON.parse(lines.at(-1)).checksum.value
const audit = (args, log = lines) => sh(`kq audit ${args}`, { cwd: scratch({ log: `${log.join('\n')}\n` }) })

test('a log of version 1.0.0 verifies, and its checksums are what the manual says', async () => {
  assert.is(expectRun(await audit(`verify log --last ${LAST}`), 0).stdout, `${LAST}\n`)
  const sorted = (_, value) =>
    typeof value === 'object'
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value
  for (const { checksum, ...rest } of jsonLines(frozen))
    assert.is(createHash('sha512').update(JSON.stringify(rest, sorted)).digest('hex'), checksum.value)
  assert.is(expectRun(await audit('list log -o json'), 0).stdout, frozen)
})

test('verify names the first line that was altered, removed, reordered or added', async () => {
  const changes = [
    [lines.with(2, lines[2].replace('"admin"', '"other"')), /log:3: .*altered/],
    [lines.toSpliced(2, 1), /log:3: .*removed/],
    [lines.slice(1), /log:1: .*removed/],
    [lines.with(3, lines[4]).with(4, lines[3]), /log:4: .*reordered/],
    [lines.toSpliced(5, 0, 'hello'), /log:6: /],
  ]
  for (const [log, message] of changes) expectRun(await audit('verify log', log), 1, [message])
})

test('a cut tail shows only against a checksum that was kept', async () => {
  expectRun(await audit('verify log', lines.slice(0, -1)), 0)
  expectRun(await audit(`verify log --last ${LAST}`, lines.slice(0, -1)), 1, [/cut off/])
  expectRun(await audit(`verify log --last ${JSON.parse(lines[1]).checksum.value}`), 0)
})

test('list filters by user, resource, operation and time', async () => {
  const all = jsonLines(frozen)
  const filters = [
    ['--user "adm*"', ({ metadata }) => metadata.user === 'admin'],
    ['--resource cm/settings', ({ metadata }) => metadata.resource === 'ConfigMap/settings'],
    ['--operation create', ({ metadata }) => metadata.operation === 'create'],
    ['--operation override', ({ metadata }) => metadata.event === 'override'],
    [`--since ${all[5].timestamp}`, ({ timestamp }) => timestamp >= all[5].timestamp],
  ]
  for (const [flags, wanted] of filters) {
    const { stdout } = expectRun(await audit(`list log -o json ${flags}`), 0)
    assert.equal(jsonLines(stdout), all.filter(wanted), flags)
  }
  expectRun(await audit('list log --user nobody'), 0, [/no line matches/])
})

test.run()
