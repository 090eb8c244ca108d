import { remember } from '../../base/collections.ts'
import { type Location, type Notices, UserError } from '../../base/errors.ts'
import { Resource } from '../../kube/object/resource.ts'
import { imageMentions, MentionNotes } from '../../kube/pods/image-mentions.ts'
import { type Image, type ImageSite, parseImage, printImage } from '../../kube/pods/images.ts'
import type { Value } from '../../yaml/value/values.ts'
import { type ImageChanges, type ImageRule, imageRules, mirrorTo } from './image-rules.ts'

/** What `set-image` makes of each image, and what it has to say at the end. */
export class ImageChanger {
  readonly rules: ImageRule[]
  private readonly mirror: ReturnType<typeof mirrorTo> | undefined
  private readonly notices: Notices
  private readonly unused: Set<ImageRule>
  private readonly mirrored = new Map<string, string | undefined>()
  private readonly mentions = new MentionNotes()

  /** Throws a `UserError` for changes that do not parse. */
  constructor(changes: ImageChanges, notices: Notices = {}) {
    this.rules = imageRules(changes)
    this.mirror = changes.registry === undefined ? undefined : mirrorTo(changes.registry)
    this.notices = notices
    this.unused = new Set(this.rules)
    if (this.rules.length > 0 || this.mirror) return
    throw new UserError({
      what: 'nothing says which image to set',
      hint: 'Give CONTAINER=IMAGE, --image REPO=NEW or --registry HOST.',
    })
  }

  /** `at` is for the warning about an image whose registry is a variable. */
  change(site: ImageSite, at?: () => Location): Image {
    const { mirror } = this
    const old = parseImage(site.image)
    const matching = this.rules.filter((rule) => rule.matches(site, old))
    for (const rule of matching) this.unused.delete(rule)
    const image = matching[0]?.change(old) ?? old
    const repository =
      mirror && image.repository
        ? remember(this.mirrored, image.repository, () => mirror(image.repository))
        : image.repository
    if (repository === undefined && at)
      this.notices.warn?.({
        ...at(),
        what: `${site.image} names no registry that kq can tell, and stays`,
        hint: 'Fill it first.',
      })
    return { ...image, repository: repository ?? image.repository }
  }

  /** Takes note of something that looks like an image, if the edit would have changed it. */
  mention(image: string, where: () => string): void {
    const [site, old] = [{ path: [], image }, parseImage(image)]
    const moves = this.mirror !== undefined && this.mirror(old.repository) !== old.repository
    if (moves || this.rules.some((rule) => rule.matches(site, old))) this.mentions.add(image, where)
  }

  mentionsIn(resource: Resource, sites: readonly ImageSite[]): void {
    const { text } = resource.document
    const mayName = ({ repository }: { repository?: string | undefined }): boolean =>
      repository !== undefined && text.includes(/[\w.-]*$/.exec(repository)?.[0] ?? '')
    if (!this.mirror && !this.rules.some(mayName)) return
    for (const { image, path } of imageMentions(resource, sites))
      this.mention(image, () => resource.where(path))
  }

  tellMentions(): void {
    this.mentions.tell(this.notices, 'stays as it is')
  }

  finish(): void {
    this.tellMentions()
    for (const {
      sought,
      hint = '`kq images -o table` lists the containers and their images.',
    } of this.unused)
      this.notices.warn?.({ what: sought, hint })
  }
}

export const valueFor = (site: ImageSite, image: Image): Value => site.holding?.(image) ?? printImage(image)
