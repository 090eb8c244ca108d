// The syntax of config.kubernetes.io/depends-on: GROUP/KIND/NAME or GROUP/namespaces/NAMESPACE/KIND/NAME.
import { joinGroupKind, splitGroupKind, type Identity } from '../object/identity.ts'

export function parseDependency(text: string): Identity | undefined {
  const [, group = '', namespace, kind, name] =
    /^([^/\s]*)\/(?:namespaces\/([^/\s]+)\/)?([^/\s]+)\/([^/\s]+)$/.exec(text.trim()) ?? []
  return kind && name ? { groupKind: joinGroupKind(group, kind), namespace, name } : undefined
}

export function printDependency({ groupKind, namespace, name }: Identity): string {
  const { group, kind } = splitGroupKind(groupKind)
  return [group, ...(namespace ? ['namespaces', namespace] : []), kind, name].join('/')
}
