# Builds a release for each platform from a tag such as v0.1.0, and leaves it as a draft.
# Run by hand on a branch, it only builds.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions: {}

defaults:
  run:
    shell: bash

jobs:
  build:
    name: Build on ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.runner }}
    permissions:
      contents: read # A private repository cannot be checked out without this.
    env:
      RUSTUP_TOOLCHAIN: 1.95.0
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - name: Build
        run: |
          rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component llvm-tools
          python scripts/release/build.py --pgo --out artifacts
      - name: Try the archive
        run: |
          mkdir unpacked
          tar -xzf artifacts/*.tar.gz -C unpacked --strip-components 1
          cd unpacked
          ./vexary audit examples/sbom.cdx.json --source examples/registry --offline --fail-on never
      - uses: actions/upload-artifact@bbbca2ddaa5d8feaa63e36b76fdaad77386f024f # v7.0.0
        with:
          name: ${{ matrix.runner }}
          path: artifacts
          if-no-files-found: error

  draft:
    name: Draft the release
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write # It makes the release.
    steps:
      - uses: actions/download-artifact@3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c # v8.0.1
        with:
          path: platforms
      - name: Draft
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          mkdir release
          cp platforms/*/vexary-* release
          cat platforms/*/SHA256SUMS > release/SHA256SUMS
          cd release
          sha256sum --check --strict SHA256SUMS

          if ! grep --quiet --fixed-strings "  vexary-${GITHUB_REF_NAME#v}-x86_64-" SHA256SUMS; then
            echo "::error::The tag $GITHUB_REF_NAME is not the version in Cargo.toml."
            exit 1
          fi
          gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft --verify-tag ./*
