# Checks every change, and publishes the main branch to GitHub Pages.
#
# 1. Run `vexary key generate signing.pem`, outside this folder, and save the file's content as the repository
#    secret VEXARY_SIGNING_KEY.
# 2. Set the repository variable BASE_URL to where the site will be, and serve Pages from the gh-pages branch.
# 3. Set the repository variable VEXARY_REPOSITORY to the git URL that you install Vexary from.
# 4. Copy this file to .github/workflows/.
name: vexary
on:
  pull_request:
  push:
    branches: [main]
  schedule:
    - cron: "17 4 * * 1" # A descriptor expires after 30 days, so it is renewed weekly.
concurrency: vexary-${{ github.ref }}
jobs:
  registry:
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - run: cargo install --locked --git "$VEXARY_REPOSITORY" vexary
        env:
          VEXARY_REPOSITORY: ${{ vars.VEXARY_REPOSITORY }}
      - run: vexary check --format github
      - if: github.event_name != 'pull_request'
        name: Assign ids and publish
        env:
          VEXARY_SIGNING_KEY: ${{ secrets.VEXARY_SIGNING_KEY }}
          BASE_URL: ${{ vars.BASE_URL }}
        run: |
          git config user.name "$GITHUB_ACTOR"
          git config user.email "$GITHUB_ACTOR@users.noreply.github.com"
          vexary index
          git add --all
          git diff --cached --quiet || { git commit --message "Update the indexes" && git push; }
          # Each publication builds on the last one, which the gh-pages branch keeps.
          site="$RUNNER_TEMP/site"
          if git ls-remote --exit-code origin gh-pages; then
            git fetch origin gh-pages:gh-pages
            git worktree add "$site" gh-pages
          else
            git worktree add --orphan -b gh-pages "$site"
          fi
          vexary publish --to "$site" --base-url "$BASE_URL" --prune
          git -C "$site" add --all
          git -C "$site" commit --message "Publish"
          git -C "$site" push origin gh-pages
