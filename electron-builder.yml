appId: app.porchlight
productName: Porchlight
copyright: Copyright © 2026 The Porchlight maintainers
artifactName: ${name}-${version}-${os}-${arch}.${ext}
icon: assets/icon.png
publish: null

directories:
  output: release
  buildResources: assets

files:
  - dist/desktop/**
  - dist/phone/**
  - dist/keychain-helper.js
  - dist/disk-helper.js
  - dist/image-worker.js
  - dist/source-map-worker.js
  - LICENSE
  # esbuild only builds the command after an install from git.
  - '!node_modules/{esbuild,@esbuild}/**'
  - '!node_modules/{argon2,keytar}/prebuilds/!(${platform}-${arch})/**'
  - '!node_modules/{argon2,keytar}/{argon2,build,script,src}/**'
  # The builds for browsers and ES modules, and the JPEG XL and SVG decoders, are not used.
  - '!node_modules/wasm-vips/lib/{vips.js,vips-es6.js,vips-node.mjs,vips-jxl.wasm,vips-resvg.wasm}'

# Both native modules use N-API, so the build for Node serves Electron too. They cannot load from an archive.
npmRebuild: false
asarUnpack:
  - node_modules/argon2/**
  - node_modules/keytar/**
  # It starts threads from its own file, and its LGPL libraries must be replaceable.
  - node_modules/wasm-vips/**

electronFuses:
  runAsNode: false
  enableNodeOptionsEnvironmentVariable: false
  enableNodeCliInspectArguments: false
  onlyLoadAppFromAsar: true
  enableEmbeddedAsarIntegrityValidation: true
  # The panel has no cookies, and this would cost a second keychain entry and prompt.
  enableCookieEncryption: false
  resetAdHocDarwinSignature: true

mac:
  target: dmg
  category: public.app-category.developer-tools
  extendInfo:
    LSUIElement: true
    NSLocalNetworkUsageDescription: Your paired devices reach Porchlight over the local network.

win:
  target: nsis

nsis:
  perMachine: false

linux:
  # A deb too: where user namespaces are restricted, as on Ubuntu 24.04, an AppImage runs without the sandbox.
  target: [AppImage, deb, tar.gz]
  executableName: porchlight
  category: Network
  maintainer: The Porchlight maintainers
  synopsis: Your computer's web apps and folders on your phone

appImage:
  # The default puts --no-sandbox in the menu entry, even where the sandbox works.
  executableArgs: []
