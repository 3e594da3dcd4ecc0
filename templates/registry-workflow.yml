# Checks every change, and publishes the newest commit of main to GitHub Pages.
#
# 1. Run `vexary key generate signing.pem`, outside this folder. Make an environment named
#    `publish` that only main may use, and save the file's content as its secret
#    VEXARY_SIGNING_KEY.
# 2. Set the repository variable BASE_URL to where the site will be, VEXARY_URL to where you keep
#    the Linux archive of a Vexary release, and VEXARY_SHA256 to that archive's SHA-256.
# 3. Copy this file to .github/workflows/, and push.
# 4. The first run makes the branch gh-pages, and fails at its last step. Set Pages to deploy from
#    that branch, and run it again.
#
# Run `vexary index` before you commit. This workflow never commits to main, because clients that
# pin an OpenPGP key would refuse a commit that you have not signed.
name: vexary

on:
  pull_request:
  push:
    branches: [main]
  schedule:
    - cron: "17 4 * * 1" # A descriptor expires after 30 days, so it is renewed weekly.
  workflow_dispatch:

permissions: {}

jobs:
  check:
    name: Check
    runs-on: ubuntu-latest
    permissions:
      contents: read # A private repository cannot be checked out without this.
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - name: Install Vexary
        env:
          VEXARY_URL: ${{ vars.VEXARY_URL }}
          VEXARY_SHA256: ${{ vars.VEXARY_SHA256 }}
        run: |
          mkdir "$RUNNER_TEMP/vexary"
          cd "$RUNNER_TEMP/vexary"
          curl -fsSL --retry 3 -o vexary.tar.gz "${VEXARY_URL:?is not set in this repository}"
          echo "$VEXARY_SHA256  vexary.tar.gz" | sha256sum --check --strict
          tar -xzf vexary.tar.gz --strip-components 1
          pwd >> "$GITHUB_PATH"
      - run: vexary check --format github
      - run: vexary index --check

  # This does not wait for the job above: `publish` makes its own check, and a stale index must
  # not hold back an advisory or a renewal.
  publish:
    name: Publish
    if: github.event_name != 'pull_request' && github.ref == 'refs/heads/main'
    runs-on: ubuntu-latest
    environment: publish
    concurrency: vexary-publish
    permissions:
      contents: write # It pushes gh-pages.
      pages: write # It asks for a Pages build.
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - name: Install Vexary
        env:
          VEXARY_URL: ${{ vars.VEXARY_URL }}
          VEXARY_SHA256: ${{ vars.VEXARY_SHA256 }}
        run: |
          mkdir "$RUNNER_TEMP/vexary"
          cd "$RUNNER_TEMP/vexary"
          curl -fsSL --retry 3 -o vexary.tar.gz "${VEXARY_URL:?is not set in this repository}"
          echo "$VEXARY_SHA256  vexary.tar.gz" | sha256sum --check --strict
          tar -xzf vexary.tar.gz --strip-components 1
          pwd >> "$GITHUB_PATH"

      - name: Publish to gh-pages
        id: publish
        env:
          BASE_URL: ${{ vars.BASE_URL }}
          GH_TOKEN: ${{ github.token }}
          VEXARY_SIGNING_KEY: ${{ secrets.VEXARY_SIGNING_KEY }}
        run: |
          git config credential.helper '!gh auth git-credential'
          git config user.name "$GITHUB_ACTOR"
          git config user.email "$GITHUB_ACTOR@users.noreply.github.com"

          # Each publication builds on the last one, which the gh-pages branch keeps.
          site="$RUNNER_TEMP/site"
          published=$(git ls-remote origin refs/heads/gh-pages)
          if [ -n "$published" ]; then
            git fetch --depth 1 origin refs/heads/gh-pages:refs/heads/gh-pages
            git worktree add "$site" gh-pages
          else
            git worktree add --orphan -b gh-pages "$site"
          fi

          # An old commit would bring back withdrawn statements, under a higher version. If a
          # newer one is published after this check, the push below is refused.
          git fetch --depth 1 origin refs/heads/main
          if [ "$(git rev-parse HEAD)" != "$(git rev-parse FETCH_HEAD)" ]; then
            echo "::notice::This is not the newest commit of main, so nothing was published."
            exit 0
          fi

          vexary publish --to "$site" --base-url "$BASE_URL" --prune
          git -C "$site" add --all
          git -C "$site" commit --message "Publish $(git rev-parse HEAD)"
          git -C "$site" push origin gh-pages
          echo "commit=$(git -C "$site" rev-parse HEAD)" >> "$GITHUB_OUTPUT"

      # GitHub does not promise a Pages build for a push that is made with the workflow's token.
      - name: Deploy gh-pages
        if: steps.publish.outputs.commit != ''
        timeout-minutes: 15
        env:
          COMMIT: ${{ steps.publish.outputs.commit }}
          GH_TOKEN: ${{ github.token }}
        run: |
          builds="repos/$GITHUB_REPOSITORY/pages/builds"
          gh api --method POST "$builds"

          while true; do
            latest=$(gh api "$builds/latest" --jq '.commit + " " + .status')
            case "$latest" in
              "$COMMIT built") exit 0 ;;
              "$COMMIT errored") echo "::error::The Pages build failed."; exit 1 ;;
            esac
            sleep 10
          done
