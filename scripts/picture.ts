// Draws the README's picture from real runs against the test control plane:
//   node --import tsx scripts/picture.ts >docs/picture.svg
import { startControlPlane } from '../test/support/control-plane.ts'
import { output, scratch, sh, toolbox } from '../test/support/shell.ts'

const COMMANDS = [
  'helm template shop ./chart | kq hydrate | kq apply --release shop',
  'helm template shop ./chart --set replicas=3 | kq hydrate | kq diff --live --release shop',
]
const [ROW, COLUMN, MARGIN] = [18, 7.9, 16]
const STYLES = {
  1: 'font-weight="bold"',
  2: 'fill="#8b949e"',
  31: 'fill="#ff7b72"',
  32: 'fill="#7ee787"',
  33: 'fill="#e3b341"',
  35: 'fill="#d2a8ff"',
  36: 'fill="#79c0ff"',
}
const END_CODES = ['22', '39']
// oxlint-disable-next-line no-control-regex
const STYLE_CODE = /\x1B\[(\d+)m/

function drawLine(line, at) {
  const spans = line.split(STYLE_CODE).map((part, index) => {
    if (index % 2 === 0) return part.replaceAll('&', '&amp;').replaceAll('<', '&lt;')
    return END_CODES.includes(part) ? '</tspan>' : `<tspan ${STYLES[part] ?? ''}>`
  })
  return `<text x="${MARGIN}" y="${MARGIN + ROW * (at + 0.75)}">${spans.join('')}</text>`
}

const plane = await startControlPlane(toolbox)
const options = { cwd: scratch(), env: { KUBECONFIG: plane.kubeconfig } }
await output('cp -R "$FIXTURES/shop/chart" .', options)
let screen = ''
for (const command of COMMANDS)
  screen += `\x1B[1m$ ${command}\x1B[22m\n${(await sh(`${command} --color 2>&1`, options)).stdout}\n`
plane.stop()

const lines = screen.trimEnd().split('\n')
const longest = Math.max(...lines.map((line) => line.replace(new RegExp(STYLE_CODE, 'g'), '').length))
const size = `width="${Math.ceil(2 * MARGIN + COLUMN * longest)}" height="${2 * MARGIN + ROW * lines.length}"`
console.log(`<svg xmlns="http://www.w3.org/2000/svg" ${size} xml:space="preserve">
<rect ${size} rx="8" fill="#0d1117"/>
<g font-family="ui-monospace, Menlo, Consolas, DejaVu Sans Mono, monospace" font-size="13" fill="#e6edf3">
${lines.map(drawLine).join('\n')}
</g>
</svg>`)
