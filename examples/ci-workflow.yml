# A GitHub Actions workflow: copy it to .github/workflows/listening.yml.
#
# It expects test recordings in nights/, their fingerprints in baselines/, and a requirements.txt
# that pins somnophone. To make or renew the baselines, render as below and commit the result of
#     somnophone fingerprint out -o baselines
name: Listening tests

on: [push, pull_request]

permissions:
  contents: read

jobs:
  listen:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install
        run: python -m pip install -r requirements.txt
      - name: Render
        run: for night in nights/*.edf; do somnophone render "$night" -o out; done
      - name: Every event can be heard
        run: for audio in out/*.wav; do somnophone verify "$audio"; done
      - name: Every night sounds as it did
        run: somnophone compare baselines out --junit report/junit.xml --report report
      - name: Keep the excerpts and spectrograms
        if: failure()
        uses: actions/upload-artifact@v4
        with:
          name: listening-report
          path: report
