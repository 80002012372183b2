name: Test and package

on:
  push:
    branches: [main]
    tags: ['v*']
  pull_request:

permissions:
  contents: read

jobs:
  test-linux:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with: { persist-credentials: false }
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      # As root, for the tests that make network namespaces and mount a full disk.
      - run: sudo chown -R root . && sudo -H env "PATH=$PATH" .ci/run

  package:
    strategy:
      fail-fast: false
      # Each package is built where its native modules can be loaded and tested.
      matrix: { os: [ubuntu-22.04, macos-15, macos-15-intel, windows-2022] }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        with: { persist-credentials: false }
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y libsecret-1-0 xvfb
      - run: npm ci --ignore-scripts
      - run: npm audit --omit=dev
      - run: npm run test:portable
      - run: npm run package
        env: { CSC_IDENTITY_AUTO_DISCOVERY: 'false' }
      - name: Start the packaged app, pair, and fetch a share
        run: ${{ runner.os == 'Linux' && 'xvfb-run -a' || '' }} npm run smoke
      - uses: actions/upload-artifact@v4
        with:
          name: porchlight-${{ matrix.os }}
          path: release/porchlight-*
          if-no-files-found: error
