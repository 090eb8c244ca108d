import { byText, groupBy } from '../base/collections.ts'
import type { ObjectRef } from '../base/place.ts'
import { refOf } from '../kube/object/identity.ts'
import type { Resource } from '../kube/object/resource.ts'
import { imageSites } from '../kube/pods/images.ts'
import { matching, type EditOptions } from '../kube/select/selection.ts'
import { showPath } from '../yaml/tree/path-syntax.ts'

export interface ImageUse extends ObjectRef {
  container?: string
  path: string
}

/** The distinct images, sorted, each with the places that use it. */
export async function images(
  resources: AsyncIterable<Resource> | Iterable<Resource>,
  options: EditOptions = {},
): Promise<{ image: string; uses: ImageUse[] }[]> {
  const found: { image: string; use: ImageUse }[] = []
  for await (const resource of matching(options)(resources)) {
    for (const { image, container, path } of imageSites(resource)) {
      const use = {
        ...refOf(resource),
        ...(container && { container }),
        path: showPath(path),
      }
      if (image) found.push({ image, use })
    }
  }
  const sorted = [...groupBy(found, ({ image }) => image)].sort(([a], [b]) => byText(a, b))
  return sorted.map(([image, all]) => ({ image, uses: all.map(({ use }) => use) }))
}
