name: factbot
description: Reviews C with proofs, and keeps committed facts true.
branding:
  icon: check-circle
  color: green

inputs:
  github-token:
    description: Fetches the code and posts the review. With a read-only token the review goes to the job summary.
    default: ${{ github.token }}
  openai-api-key:
    description: Lets a model propose claims and write programs. Everything else works without one.
  openai-base-url:
    description: Any OpenAI-compatible server.
  model:
    description: The model's name.
  reasoning-effort:
    description: For models that take one.
  k:
    description: How many rounds of a loop a bounded proof covers. Replaces the setting in factbot.toml.
  budget:
    description: Seconds for one file. Replaces the setting in factbot.toml.
  total-budget:
    description: Seconds for the whole change. Replaces the setting in factbot.toml.
  max-comments:
    description: The most inline comments on one pull request. Replaces the setting in factbot.toml.
  code-scanning:
    description: "`true` checks every C file and updates code scanning's alerts. It needs `security-events: write`."

outputs:
  facts:
    description: Claims that were proved.
    value: ${{ steps.factbot.outputs.facts }}
  conditional:
    description: How many of those have conditions.
    value: ${{ steps.factbot.outputs.conditional }}
  unknown:
    description: Claims that were neither proved nor broken.
    value: ${{ steps.factbot.outputs.unknown }}
  bugs:
    description: Reproduced failures and defects that are neither waived nor on the base branch.
    value: ${{ steps.factbot.outputs.bugs }}
  broken-facts:
    description: Committed facts that do not hold as tagged.
    value: ${{ steps.factbot.outputs.broken-facts }}
  waived:
    description: Findings that a comment in the code waives.
    value: ${{ steps.factbot.outputs.waived }}
  exit-status:
    description: 0 nothing wrong, 1 a bug or a broken fact, 2 bad input, 3 factbot could not do its job.
    value: ${{ steps.factbot.outputs.exit-status }}
  json:
    description: The path of the report as JSON.
    value: ${{ steps.factbot.outputs.json }}
  sarif:
    description: The path of the report as SARIF. For code scanning, use the input `code-scanning` instead.
    value: ${{ steps.factbot.outputs.sarif }}
  markdown:
    description: The path of the summary.
    value: ${{ steps.factbot.outputs.markdown }}

runs:
  using: composite
  steps:
    - id: python
      uses: actions/setup-python@a309ff8b426b58ec0e2a45f0f869d46889d02405 # v6.2.0
      with:
        python-version: "3.12"
        update-environment: false

    - id: version
      name: Name this version of factbot
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
      run: bash "$GITHUB_ACTION_PATH/install.sh" --key >>"$GITHUB_OUTPUT"

    # Restoring and saving are separate steps, since actions/cache alone saves nothing in a job that fails.
    - id: tools
      name: Restore factbot and the checkers
      uses: actions/cache/restore@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ runner.temp }}/factbot-tools
        key: factbot-tools-${{ steps.version.outputs.key }}

    - name: Install factbot and the checkers
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
      run: bash "$GITHUB_ACTION_PATH/install.sh"

    # Posting a fork's review installs no checker.
    - name: Save factbot and the checkers
      if: steps.tools.outputs.cache-hit != 'true' && github.event_name != 'workflow_run'
      uses: actions/cache/save@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ runner.temp }}/factbot-tools
        key: ${{ steps.tools.outputs.cache-primary-key }}

    - id: home
      name: Restore proofs and model replies
      if: github.event_name != 'workflow_run'
      uses: actions/cache/restore@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ runner.temp }}/factbot-home
        key: factbot-home-${{ steps.version.outputs.key }}-${{ github.run_id }}-${{ github.run_attempt }}
        restore-keys: factbot-home-${{ steps.version.outputs.key }}-

    # A draft, or a run that was cancelled, leaves no artifact.
    - name: Receive the results of a fork's run
      if: github.event_name == 'workflow_run'
      continue-on-error: true
      uses: actions/download-artifact@3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c # v8.0.1
      with:
        name: factbot-review
        path: ${{ runner.temp }}/factbot-received
        run-id: ${{ github.event.workflow_run.id }}
        github-token: ${{ inputs.github-token }}

    - id: factbot
      name: Run factbot
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
        GITHUB_TOKEN: ${{ inputs.github-token }}
        OPENAI_API_KEY: ${{ inputs.openai-api-key }}
        OPENAI_BASE_URL: ${{ inputs.openai-base-url }}
        FACTBOT_MODEL: ${{ inputs.model }}
        FACTBOT_REASONING_EFFORT: ${{ inputs.reasoning-effort }}
        INPUT_K: ${{ inputs.k }}
        INPUT_BUDGET: ${{ inputs.budget }}
        INPUT_TOTAL_BUDGET: ${{ inputs.total-budget }}
        INPUT_MAX_COMMENTS: ${{ inputs.max-comments }}
        INPUT_CODE_SCANNING: ${{ inputs.code-scanning }}
      run: |
        source "$GITHUB_ACTION_PATH/libpython.sh"
        cd "$RUNNER_TEMP"
        FACTBOT_HOME=$RUNNER_TEMP/factbot-home exec factbot-tools/venv/bin/factbot action

    # Also when a newer push has cancelled the run, since the replies were paid for.
    - name: Save proofs and model replies
      if: ${{ always() && steps.home.outputs.cache-primary-key != '' }}
      uses: actions/cache/save@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ runner.temp }}/factbot-home
        key: ${{ steps.home.outputs.cache-primary-key }}

    - name: Hand a fork's results to the workflow that posts them
      if: ${{ !cancelled() && steps.factbot.outputs.artifact != '' }}
      uses: actions/upload-artifact@043fb46d1a93c77aae656e7c1c64a875d1fc6a0a # v7.0.1
      with:
        name: factbot-review
        path: ${{ steps.factbot.outputs.artifact }}
        retention-days: 1
        overwrite: true
