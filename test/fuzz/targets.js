// The parsers to fuzz. Each target has the tokens that matter to its format, valid examples, and a `run` function
// that must accept any input. If `run` returns a string, its length is checked for growth too.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { deflateSync, gzipSync } from 'node:zlib';
import { CookieSigner } from '../../src/auth/cookie.ts';
import { parseCertificateFile } from '../../src/identity/own/parse-file.ts';
import { mapMarkup } from '../../src/mapping/index.ts';
import { parseProcNetTcp } from '../../src/network/listening/linux.ts';
import { readMacosSockets } from '../../src/network/listening/macos.ts';
import { readWindowsSockets } from '../../src/network/listening/windows.ts';
import { rewriteClearSiteData, rewriteSetCookie, withoutOurCookie } from '../../src/proxy/cookies.ts';
import { mapCspSources, mapHeaderUrls } from '../../src/proxy/header-urls.ts';
import { createDeflateDecompressor } from '../../src/proxy/rewrite/decompress.ts';
import { IntegrityRegistry } from '../../src/proxy/rewrite/integrity.ts';
import { cssRewriter, manifestRewriter, workerRewriter } from '../../src/proxy/rewrite/text-rewriters.ts';
import { translateConditionalRequest } from '../../src/proxy/rewrite/validators.ts';
import { parseStoredTarget, parseTarget } from '../../src/store/target.ts';
import {
  createHtmlRewriter,
  createMapper,
  createReversibleMapper,
  rewriteChunks,
  rewriteHtml,
} from '../proxy/rewrite/support.js';

/** Splits a list of tokens at `|`. */
const tokens = (...lists) => lists.flatMap((list) => list.split('|'));

const URLS =
  'http://localhost:8000|//127.0.0.1:3000/|http://|localhost|[::1]|.test|/|//|:|.|?|#|%|@|a|0| |\n|\\';
const MARKERS =
  'https://desk:7444|/.porchlight-|app-|port-|aHR0cDovL2xvY2FsaG9zdDozMDAw|/..|/.porchlight/port/8000';
const CSS = 'url(|image-set(|@import |"|\'|(|)|;|{|}|,|/*|\\/\\.porchlight-';
const HTML = [
  '<|>|</|/>|<!--|-->|<![CDATA[|<?|=|"|\'|&|&#|&#x2F;|&quot;|,| 1x|data:|<a |<img |<p>|</head>|<body>|</body>',
  '<script>|<script type=module>|<script type=importmap>|<script type=importmap>{}</script>|</script>|import(|from "',
  '<style>|</style>|<template>|<textarea>|<link rel=manifest |<link integrity=x href="|<meta http-equiv=refresh ',
  '<meta http-equiv=content-security-policy content="script-src *">| content=| href=| src="| srcset="| style="',
];
const JSON_TOKENS =
  '{|}|[|]|"|\\"|\\u|\\\\|:|,|null|1|"imports":|"scopes":|"integrity":|"__proto__":|"a":"/a",';
const PAGE =
  '<!doctype html><head><meta http-equiv=refresh content="1;url=http://localhost:8000/"><link integrity=x href="/a">' +
  '<style>a{b:url(/a)}</style><script type=module>import "http://localhost:8000/a"</script></head>' +
  '<body><img srcset="http://localhost:8000/a 1x" style="a:url(&quot;//localhost:3000&quot;)"></body>';

const chunksOf = (text, size) => text.match(new RegExp(`[^]{1,${size}}`, 'g')) ?? [];
const companionRequest = (input) => ({
  mapper: createMapper(),
  companion: 8000,
  path: `/${input}`,
  cookie: input,
});

/** Runs `parse`, which may refuse its input with an error that `isRefusal` accepts. */
async function allowing(isRefusal, parse) {
  try {
    await parse();
  } catch (error) {
    if (!isRefusal(error)) throw error;
  }
}
const isCoded = (error) => /^(Auth|Tls|Porchlight)Error$/.test(error.name);

/** A new certificate and key in each container format, made by OpenSSL with the passphrase "a". */
function createCertificateFiles() {
  const cwd = mkdtempSync(join(tmpdir(), 'porchlight-fuzz-'));
  const openssl = (args) =>
    execFileSync('openssl', args.split(' '), { cwd, encoding: 'latin1', stdio: 'pipe' });
  try {
    openssl('req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=a -keyout key -out cert');
    const pkcs12 = 'pkcs12 -export -in cert -inkey key -passout pass:a -iter 1';
    return [
      readFileSync(join(cwd, 'cert'), 'latin1') + readFileSync(join(cwd, 'key'), 'latin1'),
      openssl('x509 -in cert -outform der'),
      openssl('crl2pkcs7 -nocrl -certfile cert -outform der'),
      openssl('pkcs8 -topk8 -in key -passout pass:a -iter 1 -outform der'),
      openssl('ec -in key -aes128 -passout pass:a'),
      openssl(pkcs12),
      openssl(`${pkcs12} -keypbe NONE -certpbe NONE`),
      openssl(`${pkcs12} -keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES`),
    ];
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

let certificateFiles;

export const TARGETS = {
  html: {
    tokens: tokens(...HTML, URLS, CSS),
    examples: [PAGE],
    run: (input) => rewriteHtml(input, { companions: [8000], companionPort: 8000 }),
  },
  'html-chunks': {
    tokens: tokens(...HTML, URLS),
    examples: [PAGE],
    run: (input) => rewriteChunks(createHtmlRewriter(), chunksOf(input, 3)),
  },
  markup: {
    tokens: tokens(...HTML, URLS, CSS),
    examples: [PAGE],
    run: (input) => mapMarkup(input, createReversibleMapper(8000)),
  },
  markers: {
    tokens: tokens(MARKERS, URLS, CSS, '?porchlight-original'),
    examples: [mapMarkup(PAGE, createReversibleMapper(8000))],
    run: (input) => createReversibleMapper(8000).restore(input),
  },
  css: {
    tokens: tokens(CSS, URLS),
    examples: ['@import "http://localhost:8000/a.css"; a { background: url( /a.png ) }'],
    run: (input) =>
      [[input], chunksOf(input, 3)].map((chunks) =>
        rewriteChunks(cssRewriter(createReversibleMapper(8000)), chunks),
      )[0],
  },
  csp: {
    tokens: tokens(
      "script-src |default-src |style-src |sandbox |'self' |'nonce-a' |'sha256-|'|*|;|,|=",
      URLS,
    ),
    examples: [
      "default-src 'self' http://localhost:8000/a/; script-src 'nonce-abc' localhost:*, sandbox allow-scripts",
    ],
    run: (input) => rewriteHtml(PAGE, { csp: mapCspSources(input, createMapper()) }),
  },
  'import-map': {
    tokens: tokens(JSON_TOKENS, URLS, '"http://localhost:8000/":{"a":"/"},'),
    examples: [
      '{"imports":{"a":"http://localhost:8000/a"},"scopes":{"/b/":{"\\u00e9":null}},"integrity":{"/c":"d"}}',
    ],
    run: (input) => rewriteHtml(`<script type=importmap>${input}</script>`, { companions: [8000] }),
  },
  manifest: {
    tokens: tokens(JSON_TOKENS, URLS, '<a href=\\"'),
    examples: ['{"start_url":"http:\\/\\/localhost:8000/","description":"<a href=\\"/\\">"}'],
    run: (input) => rewriteChunks(manifestRewriter(createMapper(8000)), [input]),
  },
  worker: {
    tokens: tokens('#!|/*|*/|*|"use strict"|import |from |(|"|\xef\xbb\xbf', URLS),
    examples: ['#!/bin/node\n/* a */ // b\n"use strict"; import "http://localhost:8000/a.js"'],
    run: (input) => rewriteChunks(workerRewriter('', {}, createMapper()), [input]),
  },
  compression: {
    tokens: tokens('\x1f\x8b\x08|\x78\x9c|\x1e|\0|\xff|\x01|\r\n'),
    examples: [gzipSync(PAGE).toString('latin1'), deflateSync(PAGE).toString('latin1')],
    run: (input) =>
      allowing(
        (error) => error.code?.startsWith('Z_') || error.message.includes('gzip'),
        () => buffer(createDeflateDecompressor().end(Buffer.from(input, 'latin1'))),
      ),
  },
  headers: {
    tokens: tokens('<|>|;|,|=|"|url=|\\/|; integrity|W/"e|~a"', URLS),
    examples: ['<http://localhost:8000/a>; rel=preload; integrity=a', '0; url=/a', 'W/"eYQ.version~a"'],
    run(input) {
      new IntegrityRegistry().addLinkHeader(input);
      translateConditionalRequest({ 'if-none-match': input }, 'version');
      const names = ['link', 'location', 'refresh', 'access-control-allow-origin'];
      return names.map((name) => mapHeaderUrls(name, input, companionRequest('')))[0];
    },
  },
  cookies: {
    tokens: tokens('=|;|,|"|*|"cookies"|__Host-porchlight|; Path=|; Domain=|\t', URLS),
    examples: ['a=1; Path=/a; Domain=.localhost; Secure', '"cache", "cookies"', new CookieSigner().issue()],
    run(input) {
      new CookieSigner().open(input);
      withoutOurCookie(input);
      rewriteClearSiteData(input, companionRequest(input));
      rewriteClearSiteData('"cookies"', companionRequest(input));
      return rewriteSetCookie(input, companionRequest(input));
    },
  },
  certificates: {
    tokens: tokens(
      '\x30\x80|\x30\x82|\x24\x80|\xa0\x80|\x30\x00|\x02\x01\x03|\x04\x01a|\x06\x01|\0\0|\x84\xff\xff\xff\xff|\x7f|\xff',
      '-----BEGIN CERTIFICATE-----|-----END CERTIFICATE-----|-----BEGIN |-----|DEK-Info: |A|=|,| |\n',
    ),
    get examples() {
      return (certificateFiles ??= createCertificateFiles());
    },
    run: (input) =>
      allowing(isCoded, () => parseCertificateFile('file', Buffer.from(input, 'latin1'), ['a'])),
  },
  'linux-sockets': {
    tokens: tokens(' 0A |0100007F|00000000|:|1F90|0|G| |\n'),
    examples: ['  0: 0100007F:1F90 00000000:0000 0A 00000000:00000000 00:00000000 00000000  1000  0 123 1\n'],
    run: (input) => void parseProcNetTcp(input),
  },
  'macos-sockets': {
    tokens: tokens(`p1\n|u${process.getuid?.()}\n|c|n|tIPv6\n|n*:80\n|\\x|\\xc3|%|]`, URLS),
    examples: [
      `p12\ncnode\nu${process.getuid?.()}\nf3\ntIPv6\nn[::1]:5173\nf4\ntIPv4\nn*:3000\n12 node a.js\n`,
    ],
    run: async (input) => void (await readMacosSockets(async () => input)),
  },
  'windows-sockets': {
    tokens: tokens(
      'TCP |0.0.0.0:0 |[::]:0 |"|","|"node.exe","12"|12 |C:\\|\\node_modules\\|\\_npx\\|\r\n|%',
      URLS,
    ),
    examples: [
      '  TCP  127.0.0.1:3000  0.0.0.0:0  LISTENING  12\r\n"node.exe","12","Console","1"\r\n12 node C:\\a\\node_modules\\b\r\n',
    ],
    run: (input) =>
      allowing(
        (error) => error.message.startsWith('netstat listed no'),
        // The reader caches what it learns about a process and port, so each run starts with another port.
        async () => {
          await readWindowsSockets(async () => 'TCP 127.0.0.1:1 0.0.0.0:0 LISTENING 1');
          await readWindowsSockets(async () => input);
        },
      ),
  },
  targets: {
    tokens: tokens('unix:|file://|https://|~|"|\'|%2f|%|3000|65536|[|]|..|\0|\xe9|C:\\', URLS),
    examples: [
      'http://shop.localhost:3000/a?b#c',
      '[::1]:5173',
      'unix:/run/a.sock',
      'file:///home/a',
      '"~/My files"',
    ],
    async run(input) {
      await allowing(isCoded, () => parseTarget(input, '/'));
      await allowing(isCoded, () => parseStoredTarget(input));
    },
  },
};
