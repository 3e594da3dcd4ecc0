#!/usr/bin/env bash
# The Action's first step: fetches a release's archive, and unpacks it only if its hash is right.
set -euo pipefail

fail() {
    echo "::error::$1"
    exit 2
}

# macOS has only the second.
sha256() {
    if command -v sha256sum >/dev/null; then sha256sum; else shasum -a 256; fi
}

# GitHub does not enforce `required` on an action's inputs.
[ -n "$VEXARY_URL" ] || fail "The input url is empty. Give the URL of a release's archive."
expected=$(tr -d '[:space:]' <<<"$VEXARY_SHA256" | tr 'A-F' 'a-f')
[[ $expected =~ ^[0-9a-f]{64}$ ]] || fail "The input sha256 must be 64 hexadecimal digits."

folder=$(mktemp -d "$RUNNER_TEMP/vexary.XXXXXX")
cd "$folder"
curl --fail --silent --show-error --location --retry 3 --output archive --url "$VEXARY_URL" ||
    fail "The archive at the input url could not be fetched."

actual=$(sha256 <archive | cut -d ' ' -f 1)
[ "$actual" = "$expected" ] || fail "The archive's SHA-256 is $actual, not $expected."

tar -xzf archive --strip-components 1 || fail "The input url must name a release's .tar.gz."
./vexary --version || fail "The archive's program does not run here. Is it for another platform?"

echo "$folder" >>"$GITHUB_PATH"
echo "VEXARY_HOME=${VEXARY_HOME:-$RUNNER_TEMP/vexary-home}" >>"$GITHUB_ENV"
