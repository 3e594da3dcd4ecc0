---
lockfileVersion: '9.0'
importers:
  .:
    packageManagerDependencies:
      installer: {specifier: ^11.0.0, version: 11.0.0}
packages:
  installer@11.0.0:
    resolution: {integrity: sha512-0}
snapshots:
  installer@11.0.0: {}
---
lockfileVersion: '9.0'

importers:
  .:
    dependencies:
      '@acme/mid':
        specifier: ^1.0.0
        version: 1.0.0(lib@1.0.0)
      outside:
        specifier: link:../outside
        version: link:../outside
    devDependencies:
      linter:
        specifier: ^3.0.0
        version: 3.0.0
  tools/cli:
    dependencies:
      app:
        specifier: workspace:*
        version: link:../..
      fork:
        specifier: git+https://example.com/fork.git
        version: git+https://example.com/fork.git#0a

packages:
  '@acme/mid@1.0.0':
    resolution: {integrity: sha512-0, tarball: https://mirror.example.com/download/0a}
    deprecated: |-
      Note: use another.
  fork@git+https://example.com/fork.git#0a:
    resolution: {commit: 0a, repo: https://example.com/fork.git, type: git}
    version: 1.0.0
  lib@1.0.0:
    resolution: {integrity: sha512-0}
  linter@3.0.0:
    resolution: {integrity: sha512-0}

snapshots:
  '@acme/mid@1.0.0(lib@1.0.0)':
    dependencies:
      alias: lib@1.0.0
  fork@git+https://example.com/fork.git#0a: {}
  lib@1.0.0: {}
  linter@3.0.0:
    dependencies:
      lib: 1.0.0
