name: factbot

on:
  pull_request:
    types: [opened, synchronize, reopened, ready_for_review]
  push:
    branches: [main, master]
  issues:
    types: [labeled]
  # Comments come with secrets, so factbot obeys only people with write access, and never runs a fork's code for one.
  issue_comment: # zizmor: ignore[dangerous-triggers] see above
    types: [created]
  pull_request_review_comment:
    types: [created]

permissions: {}

jobs:
  # Make this job a required check to keep committed facts true.
  check:
    name: factbot
    if: github.event_name == 'push' || (github.event_name == 'pull_request' && !github.event.pull_request.draft)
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

  command:
    name: factbot command
    if: github.event.label.name == 'factbot' || contains(github.event.comment.body, '/factbot')
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    concurrency:
      group: factbot-command-${{ github.event.comment.id || github.event.issue.number }}
    permissions:
      contents: write # to push the program for a task
      issues: write # to answer on an issue
      pull-requests: write # to answer on a pull request, and to open one
    steps:
      - uses: OWNER/factbot/action@main # zizmor: ignore[unpinned-uses] pin it to a commit that you have read
        with:
          openai-api-key: ${{ secrets.OPENAI_API_KEY }} # needed for tasks, and for claims in words
