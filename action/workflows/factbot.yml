name: factbot

on:
  pull_request:
    types: [opened, synchronize, reopened, ready_for_review, edited] # `edited` comes when the base is changed
  merge_group:
    types: [checks_requested]
  push:
    branches: [main, master]

permissions: {}

jobs:
  # Make this job a required check to keep committed facts true.
  # Give it no `if`: GitHub counts a skipped job as a pass, even after one that failed.
  check:
    name: factbot
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    concurrency:
      group: factbot-check-${{ github.event.pull_request.number || github.sha }}
      cancel-in-progress: true
    permissions:
      contents: write # only to resolve the thread of a bug that is fixed; `read` does for all else
      pull-requests: write # to post the review
    steps:
      - uses: OWNER/factbot/action@main # zizmor: ignore[unpinned-uses] pin it to a commit that you have read
        with:
          openai-api-key: ${{ secrets.OPENAI_API_KEY }} # optional
