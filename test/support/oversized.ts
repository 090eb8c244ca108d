// Input past each limit of docs/limits.md: a script that feeds it to kq, and the refusal.
const HEAD = String.raw`printf 'apiVersion: v1\nkind: ConfigMap\nmetadata: {name: a}\n'`
const get = (...parts) => `{ ${[HEAD, ...parts].join('; ')}; } | kq get cm`
const lines = (line, count) => `yes -- '${line}' | head -n ${count}`
const ENDLESS = String.raw`tr '\0' x </dev/zero`
const TOO_LARGE = /stdin:1: the document is larger than 64 MiB/
const WHOLE = /larger than 512 MiB, and has to be read whole/
const UNUSUAL = /stdin:4: .* more than 16 MiB or two million tokens/
const bomb = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`)

// prettier-ignore
export const OVERSIZED = {
  'an endless line': [`${ENDLESS} | kq get cm`, TOO_LARGE],
  'an endless document': [`yes 'a: b' | kq get cm`, TOO_LARGE],
  'an endless line of JSON': [`{ printf '{"a": "'; ${ENDLESS}; } | kq get cm`, TOO_LARGE],
  'an endless List': [`{ echo items:; yes -- '- é'; } | kq get cm`, TOO_LARGE],
  'an endless List in JSON': [`{ echo '{"items": ['; yes '{"kind": "Pod"},'; } | kq get cm`, TOO_LARGE],
  'an endless env file': ['kq subst --env-file /dev/zero </dev/null', WHOLE],
  'an endless kubeconfig': ['kq releases --kubeconfig /dev/zero', WHOLE],
  'an endless template': ['kq interpolate </dev/zero', WHOLE],
  'an endless producer': [`kq get cm --from 'cat /dev/zero'`, WHOLE],
  'an endless line of an audit log': ['kq audit verify /dev/zero', /this line is too long/],
  'deep nesting': [get(`printf 'a: '`, lines('[', 10_000_000)), /more than 200 levels/],
  'a map of too many keys': [get(lines('a: b', 10_000_000)), /more than a million entries/],
  'a list of too many items': [get('echo a:', lines('- b', 10_000_000)), /more than a million entries/],
  'too many items in brackets': [get('echo a: [', lines('b,', 10_000_000), 'echo ]'), /more than a million entries/],
  'an anchor among too many tokens': [get(`echo 'a: &a 1'`, lines('a: b', 900_000)), UNUSUAL],
  'an anchor on too long a text': [get(`printf 'a: &a "'`, `${ENDLESS} | head -c 60000000`), UNUSUAL],
  'an alias bomb': [get(`echo 'a0: &a0 x\n${bomb.join('\n')}'`), /aliases expand to more than a million nodes/],
  'too many brackets that go on too far left': [get(`echo 'a: &a 1'`, lines('k:\n  v: [\n x\n]', 20_000)), /wrong indentation/],
}
