// Helm prints more than manifests on stdout: download progress, and round a dry run a header and the notes.
import type { Piece } from '../../yaml/read/split.ts'
import { countBreaks } from '../../yaml/text/lines.ts'

const PROGRESS = [
  String.raw`Pulled: \S+`,
  String.raw`Digest: sha256:\w+`,
  String.raw`Saving \d+ charts`,
  String.raw`Deleting outdated charts`,
  String.raw`Downloading \S+ from repo \S+`,
  String.raw`Already downloaded \S+ from repo \S+`,
  String.raw`Dependency \S+ did not declare a repository\..*`,
  String.raw`Getting updates for unmanaged Helm repositories.*`,
  String.raw`Hang tight while we grab the latest from your chart repositories.*`,
  String.raw`\.\.\.Successfully got an update from .*`,
  String.raw`Update Complete\. .*`,
]
const PROGRESS_LINE = new RegExp(`(${PROGRESS.join('|')})\\s*$`, 'my')
const HEADER = /^NAME: .*\r?\nLAST DEPLOYED: /m

/** Finds the chatter in the documents of one stream, in order. */
export class ChatterFinder {
  private state: 'start' | 'manifests' | 'dry-run' | 'notes' = 'start'

  /** The piece as YAML and as chatter. Either may be missing, and chatter comes last. */
  part(piece: Piece): { yaml?: Piece; chatter?: Piece } {
    const at = this.chatterStart(piece.text)
    if (at === piece.text.length) return { yaml: piece }
    if (at === 0) return { chatter: piece }
    const yaml = { ...piece, text: piece.text.slice(0, at), trail: '' }
    return {
      yaml,
      chatter: { ...piece, lead: '', text: piece.text.slice(at), line: piece.line + countBreaks(yaml.text) },
    }
  }

  private chatterStart(text: string): number {
    if (this.state === 'notes') return 0
    if (this.state === 'start') {
      this.state = HEADER.test(text.slice(0, 4096)) ? 'dry-run' : 'manifests'
      if (this.state === 'dry-run') return 0
    }
    if (this.state === 'manifests') return progressStart(text)
    if (/^NOTES:\r?$/m.test(text)) this.state = 'notes'
    return /^(MANIFEST|NOTES):\r?$/m.exec(text)?.index ?? text.length
  }
}

/** Progress lines come before a chart's first `---`, and so at the end of whatever was printed before it. */
function progressStart(text: string): number {
  let start = text.length
  while (start > 0) {
    const line = text.lastIndexOf('\n', start - 2) + 1
    PROGRESS_LINE.lastIndex = line
    if (line === start || !PROGRESS_LINE.test(text)) break
    start = line
  }
  // A lone `Digest:` key may be anyone's.
  return start < text.length && /^Digest: \S+\s*$/.test(text.slice(start)) ? text.length : start
}
