// YAML cut at a line's end is still YAML, so a command that fails part way says so in the stream itself.

/** The last lines of such a stream. No YAML reader accepts them. */
export function incompleteMark(command: string): string {
  return `---\n@kq: this stream is incomplete because ${command} failed\n`
}

export const INCOMPLETE = /^@kq: (this stream is incomplete.*)/m
