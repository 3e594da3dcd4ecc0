# These run the `vexary` that is on the path, so that no commit waits for a compiler. They run
# whichever files have changed, since an SBOM or a statement can have any name.
- id: vexary-audit
  name: vexary audit
  description: Audit the repository's lockfiles and SBOMs
  language: system
  entry: vexary audit
  pass_filenames: false
  always_run: true

- id: vexary-check
  name: vexary check
  description: Lint a registry of advisories and VEX statements
  language: system
  entry: vexary check
  pass_filenames: false
  always_run: true
