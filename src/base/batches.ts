// An `await` for each item costs as much as a small edit, so kq's own stages hand items on a batch at a time.

export type Items<T> = AsyncIterable<T> | Iterable<T>

/** Items that come in batches. To any other reader it is a plain async iterable. A batch may be lazy. */
export class Batched<T> implements AsyncIterable<T> {
  readonly batches: AsyncIterable<Iterable<T>>

  constructor(batches: AsyncIterable<Iterable<T>>) {
    this.batches = batches
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<T> {
    for await (const batch of this.batches) for (const item of batch) yield item
  }
}

/** Each batch has to be read to its end before the next is asked for. */
export async function* batchesOf<T>(items: Items<T>): AsyncGenerator<Iterable<T>> {
  if (items instanceof Batched) yield* (items as Batched<T>).batches
  else if (Symbol.asyncIterator in items) for await (const item of items) yield [item]
  else yield items
}

/** What `change` gives for each item, but for `undefined`. `finish` is called after the last. */
export function mapBatched<T, R>(
  items: Items<T>,
  change: (item: T) => R | undefined,
  finish?: () => void,
): Batched<R> {
  function* changed(batch: Iterable<T>): Generator<R> {
    for (const item of batch) {
      const result = change(item)
      if (result !== undefined) yield result
    }
  }
  async function* batches(): AsyncGenerator<Iterable<R>> {
    for await (const batch of batchesOf(items)) yield changed(batch)
    finish?.()
  }
  return new Batched(batches())
}

/** The first item, and all the items with that one still among them. */
export async function peek<T>(items: Items<T>): Promise<[T | undefined, Items<T>]> {
  const batches = batchesOf(items)
  for (let batch = await batches.next(); !batch.done; batch = await batches.next()) {
    const others = batch.value[Symbol.iterator]()
    const first = others.next()
    if (first.done) continue
    const all = async function* (): AsyncGenerator<Iterable<T>> {
      try {
        yield [first.value]
        yield { [Symbol.iterator]: () => others }
        yield* batches
      } finally {
        await batches.return(undefined)
      }
    }
    return [first.value, new Batched(all())]
  }
  return [undefined, []]
}
