lockfileVersion: 5.4
dependencies:
  mid: 1.0.0_lib@1.0.0
devDependencies:
  linter: 3.0.0
packages:
  /linter/3.0.0:
    resolution: {integrity: sha512-0}
    dev: true
  /mid/1.0.0_lib@1.0.0:
    dependencies:
      lib: mirror.example.com/lib/1.0.0
    dev: false
  mirror.example.com/lib/1.0.0:
    resolution: {tarball: https://mirror.example.com/download/0a}
    name: lib
    version: 1.0.0
    dev: false
