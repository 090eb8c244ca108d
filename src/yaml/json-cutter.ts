/** Finds where one JSON value ends and the next begins, in text that arrives in chunks. */
export class JsonCutter {
  private state: 'before' | 'comment' | 'inside' | 'string' | 'escape' | 'after' | 'yaml' = 'before'
  private depth = 0

  /** The offset at or after `from` at which a second value starts, or -1. */
  nextValue(text: string, from: number): number {
    for (let at = from; at < text.length && this.state !== 'yaml'; at++) {
      const char = text.charAt(at)
      if (this.state === 'string') {
        if (char === '\\') this.state = 'escape'
        else if (char === '"') this.state = 'inside'
      } else if (this.state === 'escape') this.state = 'string'
      else if (this.state === 'comment') {
        if (char === '\n' || char === '\r') this.state = 'before'
      } else if (char > ' ' && char !== '\ufeff' && this.startsNext(char)) return at
    }
    return -1
  }

  private startsNext(char: string): boolean {
    const opens = char === '{' || char === '['
    if (this.state === 'after' && opens) {
      this.state = 'before'
      return true
    }
    if (this.state === 'before' && char === '#') this.state = 'comment'
    else if (this.state !== 'inside' && !opens) this.state = 'yaml'
    // Single quotes and comments could hide a bracket, and mean that this is flow YAML.
    else if (char === "'" || char === '#') this.state = 'yaml'
    else if (char === '"') this.state = 'string'
    else {
      this.depth += opens ? 1 : char === '}' || char === ']' ? -1 : 0
      this.state = this.depth > 0 ? 'inside' : 'after'
    }
    return false
  }
}
