# Publishes a signed release for a tag such as v1.2.3. See docs/internals/releasing.md.
name: release

on:
  push:
    tags: ["v[0-9]+.[0-9]+.[0-9]+"]

permissions:
  contents: write

jobs:
  release:
    runs-on: ubuntu-24.04
    environment: release
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Build, check and sign
        env:
          RELEASE_KEY: ${{ secrets.RELEASE_KEY }}
        run: |
          key=$RUNNER_TEMP/release_key
          trap 'rm -f "$key"' EXIT
          (umask 077 && printf '%s\n' "$RELEASE_KEY" > "$key")
          unset RELEASE_KEY
          npx -y deno@2.9.6 task release "${GITHUB_REF_NAME#v}" --complete --key "$key" --out dist/release \
            --url "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/releases/latest/download"
      - name: Check that the tagged commit has this version
        run: git diff --exit-code
      - name: Publish
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" --verify-tag --notes-file dist/release/NOTES.md dist/release/*
