# Answers `/factbot` comments, and writes programs for issues that are labelled `factbot`.
name: factbot commands

on:
  issues:
    types: [labeled]
  # Comments come with secrets, so factbot obeys only people with write access, and never runs a fork's code for one.
  issue_comment: # zizmor: ignore[dangerous-triggers] see above
    types: [created]
  pull_request_review_comment:
    types: [created]

permissions: {}

jobs:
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
