# Checks every C file, and keeps the alerts under Security > Code scanning up to date.
# A private repository needs Code Security turned on.
name: factbot code scanning

on:
  push:
    branches: [main, master]
  workflow_dispatch:

permissions: {}

jobs:
  scan:
    name: factbot code scanning
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    concurrency:
      group: factbot-scan-${{ github.ref }} # one at a time, so that the newest commit's alerts come last
    permissions:
      contents: read # to fetch the code
      security-events: write # to read and update the alerts
    steps:
      - uses: OWNER/factbot/action@main # zizmor: ignore[unpinned-uses] pin it to a commit that you have read
        with:
          code-scanning: true
