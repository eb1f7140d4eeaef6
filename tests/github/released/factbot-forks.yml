# A pull request from a fork is checked by factbot.yml, with no secrets and no right to write.
# This workflow posts that review. It treats the results as untrusted data, and runs none of the fork's code.
name: factbot for forks

on: # zizmor: ignore[dangerous-triggers] see above
  workflow_run:
    workflows: [factbot]
    types: [completed]

permissions: {}

jobs:
  post:
    name: post the review
    if: >-
      github.event.workflow_run.event == 'pull_request'
      && github.event.workflow_run.head_repository.full_name != github.repository
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    concurrency:
      group: factbot-post-${{ github.event.workflow_run.head_repository.id }}-${{ github.event.workflow_run.head_branch }}
    permissions:
      actions: read # to download the results
      contents: read # to compare them with the code
      pull-requests: write # to post the review
    steps:
      - uses: OWNER/factbot/action@main # zizmor: ignore[unpinned-uses] pin it to a commit that you have read
