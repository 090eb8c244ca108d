// One running server: its objects, who may talk to it, and what it publishes about its kinds.
import { randomBytes, timingSafeEqual } from 'node:crypto'
import { ApiIndex } from './discovery.ts'
import { Schemas } from './openapi.ts'
import type { Store } from './store.ts'

export class Site {
  readonly store: Store
  readonly writable: boolean
  readonly token = randomBytes(24).toString('base64url')
  private published: { index: ApiIndex; schemas: Schemas } | undefined

  constructor(store: Store, writable: boolean) {
    this.store = store
    this.writable = writable
    store.on('kinds', () => (this.published = undefined))
  }

  accepts(token: string): boolean {
    const [given, wanted] = [Buffer.from(token), Buffer.from(this.token)]
    return given.length === wanted.length && timingSafeEqual(given, wanted)
  }

  /** For the kinds that there are now. */
  get current(): { index: ApiIndex; schemas: Schemas } {
    if (this.published) return this.published
    const index = new ApiIndex(this.store.kinds.values())
    return (this.published = { index, schemas: new Schemas(index) })
  }
}
