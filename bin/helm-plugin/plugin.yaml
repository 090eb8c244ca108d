# Helm 4 takes a post-renderer only as a plugin. This one runs the kq that is on the PATH.
apiVersion: v1
type: postrenderer/v1
name: kq
version: 1.0.0
runtime: subprocess
runtimeConfig:
  platformCommand:
    - command: kq
