# Goes in .github/workflows/ of a repository that has stuck-funds in its package.json, and a stuck-funds.config.yaml.
name: Audit for stuck funds

on:
  schedule:
    - cron: "17 * * * *"
  workflow_dispatch:
    inputs:
      accept:
        description: Accept what is there now as the baseline
        type: boolean
        default: false

permissions:
  contents: read

concurrency: stuck-funds-audit

jobs:
  audit:
    runs-on: ubuntu-latest
    env:
      STUCK_FUNDS_STATE_DIR: ${{ github.workspace }}/.stuck-funds
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm ci
      # If the cache is evicted, the baseline goes with it, and everything stuck is reported again.
      - uses: actions/cache/restore@v4
        with:
          path: .stuck-funds
          key: stuck-funds-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: stuck-funds-
      - run: npx --no stuck-funds audit ${ACCEPT:+--accept}
        env:
          ACCEPT: ${{ inputs.accept && 'yes' || '' }}
          RPC_KEY: ${{ secrets.RPC_KEY }}
          STUCK_FUNDS_WEBHOOK: ${{ secrets.STUCK_FUNDS_WEBHOOK }}
      # Findings fail the job, and the record of what the webhook has got must be kept all the same.
      - uses: actions/cache/save@v4
        if: always()
        with:
          path: .stuck-funds
          key: stuck-funds-${{ github.run_id }}-${{ github.run_attempt }}
