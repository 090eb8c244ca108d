// Annotations that kq reads or writes.

export const CHECKSUM = 'kq.dev/config-checksum'
export const SUBSTITUTE = 'kq.dev/substitute'
export const APPLY = 'kq.dev/apply'
export const DEPENDS_ON = 'config.kubernetes.io/depends-on'
export const LOCAL_CONFIG = 'config.kubernetes.io/local-config'
export const SYNC_WAVE = 'argocd.argoproj.io/sync-wave'
export const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration'
export const NEEDS_HASH = 'kustomize.config.k8s.io/needs-hash'
export const MLP_DEPLOY = 'mia-platform.eu/deploy'
