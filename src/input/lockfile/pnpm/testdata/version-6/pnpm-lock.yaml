lockfileVersion: '6.0'
dependencies:
  alias:
    specifier: npm:lib@1
    version: /lib@1.0.0(peer@1.0.0)
  local:
    specifier: file:local.tgz
    version: file:local.tgz
  lost:
    specifier: ^1.0.0
    version: 1.0.0
packages:
  /lib@1.0.0(peer@1.0.0):
    dev: false
  /lib@1.0.0(peer@2.0.0):
    dev: true
  file:local.tgz:
    resolution: {integrity: sha512-0, tarball: file:local.tgz}
    name: local
    version: 0.1.0
