// Black-box cases, from fixtures/cases. Each line starts with a mark:
//
//   ## name    starts a case             $ command   run by bash, with the input on stdin and in in.yaml
//   = line     input, and output too     ? N         the exit code, if not 0
//   - line     input only                ! regexp    stderr must match
//   + line     output only               ~ regexp    stdout must match, in place of the exact output
//   @ file     starts a file             x regexp    neither stream may match
//   : line     a line of that file
import { readFileSync } from 'node:fs'
import * as assert from 'uvu/assert'
import { expectRun, scratch, sh, toolbox } from './shell.ts'
import { test } from 'uvu'

function parseCase(block) {
  const [name, ...lines] = block.split('\n')
  const rows = lines.filter(Boolean).map((line) => ({ mark: line[0], text: line.slice(2) }))
  assert.ok(
    rows.every(({ mark }) => '$=-+?!~x@:'.includes(mark)),
    `${name} has a line without a mark`,
  )
  const pick = (marks) => rows.filter(({ mark }) => marks.includes(mark)).map(({ text }) => text)
  const join = (marks) =>
    pick(marks)
      .map((line) => `${line}\n`)
      .join('')
  const patterns = (mark) => pick(mark).map((source) => new RegExp(source, 'm'))
  const files = { 'in.yaml': join('=-') }
  let file
  for (const { mark, text } of rows) {
    if (mark === '@') files[(file = text)] = ''
    if (mark === ':') files[file] += `${text}\n`
  }
  const [stdout, stderr, absent] = ['~', '!', 'x'].map(patterns)
  return {
    name,
    files,
    script: join('$'),
    exact: join('=+'),
    code: Number(pick('?')[0] ?? 0),
    stdout,
    stderr,
    absent,
  }
}

export function testCases(file) {
  for (const block of readFileSync(file, 'utf8').split(/^## /m).slice(1)) {
    const { name, files, script, exact, code, stdout, stderr, absent } = parseCase(block)
    const needsToolbox = /(^|[\s(|'])(yq|kubectl|helm|kustomize|neat get) |\s-k /.test(
      [script, ...Object.values(files)].join('\n'),
    )
    const register = needsToolbox && !toolbox ? test.skip : test
    register(name, async () => {
      const run = await sh(`exec <${files['in.yaml'] ? 'in.yaml' : '/dev/null'}\n${script}`, {
        cwd: scratch(files),
      })
      expectRun(run, code, [], absent)
      if (stdout.length === 0) assert.fixture(run.stdout, exact)
      for (const pattern of stdout)
        assert.match(run.stdout, pattern, `stdout lacks ${pattern}:\n${run.stdout}`)
      for (const pattern of stderr)
        assert.match(run.stderr, pattern, `stderr lacks ${pattern}:\n${run.stderr}`)
    })
  }
}
