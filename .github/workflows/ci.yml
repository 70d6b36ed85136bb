# nbval compares the committed notebooks only on the very rows that they were run on. Without those, the other tests
# still run, and a warning on the run's page says what was left out.
name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 75
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: sudo apt-get update && sudo apt-get install --yes libgl1 libxrender1 libatomic1  # for SUMO's programs
      - run: make .venv/ready

      - id: cached
        uses: actions/cache/restore@v4
        with:
          path: data/excerpt
          key: excerpt-${{ hashFiles('data/excerpt-vehicles.csv', 'tests/expected/excerpt-content.json') }}
      - id: fetch
        name: Fetch the excerpt
        if: steps.cached.outputs.cache-hit != 'true'
        run: |
          if timeout 25m make data ONLY=excerpt; then
            echo "whole=true" >> "$GITHUB_OUTPUT"
          else
            rm -rf data/excerpt
            echo "::warning title=No excerpt::The portal failed, so this run has only simulated traffic."
          fi
      - if: steps.fetch.outputs.whole == 'true'
        uses: actions/cache/save@v4
        with:
          path: data/excerpt
          key: ${{ steps.cached.outputs.cache-primary-key }}
      - name: Say whether the committed results can be compared
        run: |
          if reason=$(.venv/bin/python tests/excerpt_content.py data/excerpt); then
            echo "LCSTUDY_REQUIRE_EXCERPT=1" >> "$GITHUB_ENV"
          else
            echo "::warning title=nbval compares nothing::$reason"
            echo "**nbval compared nothing:** $reason." >> "$GITHUB_STEP_SUMMARY"
          fi

      - run: .ci/run

      - name: Regenerate the report
        if: ${{ !cancelled() }}
        run: make figures OUT=report
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: report
          path: report
