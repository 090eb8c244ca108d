- id: kq-validate
  name: kq validate
  description: Build every overlay and chart, and find what the API server would refuse
  entry: kq validate --each-build
  language: node
  files: (\.(ya?ml|json|tpl|env)|/Kustomization)$
  pass_filenames: false
- id: kq-validate-files
  name: kq validate (files)
  description: The same for the changed files alone, where they are plain manifests
  entry: kq validate --allow-empty
  language: node
  files: \.ya?ml$
  exclude: (^|/)(\.|templates/|Chart\.yaml$|[^/]*values[^/]*$)
  require_serial: true
- id: kq-check
  name: kq check
  description: Judge the pods of every overlay and chart by the Pod Security Standards
  entry: kq check --each-build
  language: node
  files: (\.(ya?ml|json|tpl|env)|/Kustomization)$
  pass_filenames: false
- id: kq-fmt
  name: kq fmt
  description: Put the fields of manifests in the canonical order
  entry: kq fmt -i
  language: node
  files: \.ya?ml$
  exclude: (^|/)templates/
