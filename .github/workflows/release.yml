# A tag such as v0.1.0 gets a draft release with the packages. A run started by hand only keeps them as an artifact.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-24.04
    # An older system makes packages that run on more systems.
    container: rust:1.95-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false

      - name: Build the packages
        run: make package

      - name: Check that the tag names this version
        if: github.ref_type == 'tag'
        run: |
          version=$(target/release/softswap --version | cut -d' ' -f2)
          if [ "$GITHUB_REF_NAME" != "v$version" ]; then
            echo "::error::The tag is $GITHUB_REF_NAME, but Cargo.toml has version $version."
            exit 1
          fi

      - name: Try each package
        run: make try-packages

      - name: Collect them
        run: |
          mkdir dist
          cp target/softswap*.deb target/softswap*.tar.gz target/softswap*.whl target/softswap*.zip dist
          cd dist
          sha256sum softswap* >SHA256SUMS

      - uses: actions/upload-artifact@v6
        with:
          name: packages
          path: dist
          if-no-files-found: error

  draft:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          name: packages
          path: dist

      - name: Draft the release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --generate-notes
