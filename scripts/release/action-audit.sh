#!/usr/bin/env bash
# The Action's audit: writes the job's summary and a SARIF file. The exit status is only recorded,
# so that the cache is saved and the findings are uploaded before the gate fails the job.
set -euo pipefail

command=(vexary audit)
[ -z "$FAIL_ON" ] || command+=("--fail-on=$FAIL_ON")
[ -z "$CONFIG" ] || command+=("--config=$CONFIG")
while read -r path; do
    [ -z "$path" ] || command+=("--vex=$path")
done <<<"$VEX"

# The options are split at white space, and nothing in them is expanded.
set -o noglob
for word in $OPTIONS; do
    command+=("$word")
done

inputs=(--)
while read -r path; do
    [ -z "$path" ] || inputs+=("$path")
done <<<"$PATHS"

reports=$(mktemp -d "$RUNNER_TEMP/vexary-reports.XXXXXX")
status=0

# Writes one format, and keeps the worst exit status so far.
report() {
    local result=0
    "${command[@]}" --format "$1" --output "$reports/$1" "${inputs[@]}" || result=$?
    [ "$result" -le "$status" ] || status=$result
}

report markdown
if [ -f "$reports/markdown" ]; then
    tee -a "$GITHUB_STEP_SUMMARY" <"$reports/markdown"
fi

# An upload from an audit that was not finished would close the alerts that it missed.
[ "$status" -gt 1 ] || report sarif
if [ "$status" -le 1 ]; then
    # Cleared findings are left out, so that they raise no alert.
    jq 'del(.runs[].results[] | select(.suppressions | length > 0))' \
        <"$reports/sarif" >"$reports/vexary.sarif"
    echo "sarif=$reports/vexary.sarif" >>"$GITHUB_OUTPUT"
else
    echo "Vexary could not finish the audit. The step's log says why." >>"$GITHUB_STEP_SUMMARY"
fi
echo "status=$status" >>"$GITHUB_OUTPUT"
