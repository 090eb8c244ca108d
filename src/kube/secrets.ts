// Keeps the values of Secrets out of text that is shown or stored.
import type { Value } from '../yaml/values.ts'
import { configData } from './config-data.ts'

export const MASK = '***'

/** Shorter values cannot be told from ordinary words and numbers. */
const SHORTEST = 4

export class Masker {
  private readonly values = new Set<string>()

  /** Takes note of a Secret's values, in each spelling that a server or a log may use. */
  add(secret: Value | undefined): void {
    for (const bytes of configData('Secret', secret).values()) {
      const text = bytes.toString()
      const lines = text.split('\n').filter((line) => line.trim().length >= 4 * SHORTEST)
      for (const form of [text, JSON.stringify(text).slice(1, -1), bytes.toString('base64'), ...lines]) {
        if (form.trim().length >= SHORTEST) this.values.add(form.trim())
      }
    }
  }

  mask(text: string): string {
    const found = [...this.values].filter((value) => text.includes(value)).sort((a, b) => b.length - a.length)
    return found.reduce((masked, value) => masked.replaceAll(value, MASK), text)
  }
}
