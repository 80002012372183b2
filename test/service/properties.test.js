import { join, relative, win32 } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CookieSigner } from '../../src/auth/cookie.ts';
import { formatPhc, parsePhc } from '../../src/auth/phc.ts';
import { folderHref, isServable, parseRequestPath } from '../../src/folders/paths.ts';
import { AddressMapper } from '../../src/mapping/index.ts';
import { headersToApp, headersToClient } from '../../src/proxy/headers.ts';
import { parseTarget } from '../../src/store/target.ts';
import { parseFingerprint } from '../../src/tls/parse-digests.ts';
import { COOKIE } from '../support/http.js';

const holds = (...parts) => fc.assert(fc.property(...parts), { seed: 7443, numRuns: 1500 });

/** Strings made of the pieces that matter to a parser, and of anything else. */
const madeOf = (...pieces) =>
  fc
    .array(fc.oneof({ arbitrary: fc.constantFrom(...pieces), weight: 6 }, fc.string({ maxLength: 2 })), {
      maxLength: 8,
    })
    .map((all) => all.join(''));
const bytes = (minLength, maxLength) =>
  fc.uint8Array({ minLength, maxLength }).map((array) => Buffer.from(array));
const edit = fc.tuple(fc.nat(), fc.nat(2), fc.string({ maxLength: 2 })).map(
  ([at, cut, put]) =>
    (text) =>
      text.slice(0, at % text.length) + put + text.slice((at % text.length) + cut),
);

/** The value, or undefined for an error of ours. Any other error fails the test. */
function parsed(parse) {
  try {
    return parse();
  } catch (error) {
    expect(error.name).toMatch(/^(Auth|Tls|Porchlight)Error$/);
  }
}

describe('cookies', () => {
  const signer = new CookieSigner({ key: Buffer.alloc(32, 1), now: () => 0 });

  it('give back their subject, and fail after any edit', () => {
    holds(fc.string({ unit: 'grapheme', minLength: 1 }), edit, (subject, change) => {
      const value = signer.issue({ subject });
      expect(signer.verify(value).subject).toBe(subject);
      expect(signer.verify(change(value)) !== undefined).toBe(change(value) === value);
    });
  });

  it('are found after any others', () => {
    holds(madeOf('a=1', ';', '=', '"', ' ', '%'), (others) => {
      expect(signer.valuesIn(`${others}; ${signer.name}=ours`)).toEqual(['ours']);
    });
  });
});

it('PHC strings read back the same, and an edited one is refused or within bounds', () => {
  const hash = fc.record({
    m: fc.integer({ min: 128, max: 262_144 }),
    t: fc.integer({ min: 1, max: 16 }),
    p: fc.integer({ min: 1, max: 16 }),
    salt: bytes(8, 64),
    hash: bytes(16, 64),
  });
  holds(hash, edit, (stored, change) => {
    expect(parsePhc(formatPhc(stored))).toEqual(stored);
    const { m, t, p } = parsed(() => parsePhc(change(formatPhc(stored)))) ?? stored;
    expect(m <= 262_144 && t >= 1 && t <= 16 && p >= 1 && p <= 16).toBe(true);
  });
});

it('fingerprints read the same in any dress, and never with a digit lost', () => {
  const prefix = fc.constantFrom('', 'SHA256:', 'sha256 Fingerprint=', 'SHA-256 ');
  holds(
    bytes(32, 32),
    prefix,
    fc.constantFrom('', ':', ' ', '\r\n'),
    fc.nat(63),
    (digest, label, between, at) => {
      const hex = digest.toString('hex');
      expect(parseFingerprint(label + hex.match(/../g).join(between))).toBe(
        hex.toUpperCase().match(/../g).join(':'),
      );
      expect(parsed(() => parseFingerprint(label + hex.slice(0, at) + hex.slice(at + 1)))).toBeUndefined();
    },
  );
});

it('a target is refused, a folder, or on loopback, and reads back the same', () => {
  const start = fc.constantFrom('', 'http://', 'https://', ':');
  holds(
    start,
    madeOf(
      'localhost',
      '127.0.0.1',
      '[::1]',
      '0.0.0.0',
      '10.0.0.1',
      'example.test',
      ':3000',
      '80',
      '@',
      '/',
      '\\',
      '.',
      '#',
      '?',
    ),
    (scheme, rest) => {
      const target = parsed(() => parseTarget(scheme + rest, '/base'));
      if (target?.kind === 'app') expect(target.host).toMatch(/^(127\.\d+\.\d+\.\d+|::1|(.*\.)?localhost)$/);
      if (target) expect(parseTarget(target.text)).toEqual(target);
    },
  );
});

describe('folder paths', () => {
  it('never leave the folder or name a dotfile', () => {
    holds(madeOf('/', 'a', '.', '..', '%2e', '%2f', '%5c', '\\', '%00', '%25', 'C:'), (path) => {
      for (const [platform, tools, root] of [
        ['linux', { join, relative }, '/shared'],
        ['win32', win32, 'C:\\shared'],
      ]) {
        const names = parseRequestPath(`/${path}`, platform) ?? [];
        const inside = tools.relative(root, tools.join(root, ...names));
        expect(inside).toBe(names.join(platform === 'win32' ? '\\' : '/'));
        expect(names.filter((name) => name.startsWith('.'))).toEqual([]);
      }
    });
  });

  it('lead back to any name that can be served', () => {
    holds(fc.array(fc.string({ unit: 'binary' }).filter((name) => isServable(name))), (names) => {
      expect(parseRequestPath(folderHref(names))).toEqual(names);
    });
  });
});

describe('header translation', () => {
  const target = parseTarget('3000');
  const pairs = (list) => list.flatMap((name, i) => (i % 2 ? [] : [[name, list[i + 1]]]));
  const HOP = ['connection', 'keep-alive', 'transfer-encoding', 'upgrade', 'te'];

  it('gives an app one Host, the harmless headers, and nothing of ours, of a hop or of a proxy', () => {
    const spelled = (name) => fc.constantFrom('-', '_', '.').map((between) => name.replaceAll('-', between));
    const forbidden = fc.oneof(
      fc.constantFrom(...HOP, ':path', 'host', 'authorization'),
      ...['x-forwarded-for', 'x-forwarded-host', 'x-real-ip', 'forwarded', 'x-porchlight-token'].map(spelled),
    );
    const cookies = fc.array(
      fc.constantFrom('a=1', '', `${COOKIE}=CANARY`, ` ${COOKIE} = CANARY`, `\t${COOKIE}=CANARY`),
    );
    holds(fc.array(forbidden), cookies, fc.boolean(), fc.string(), (names, cookie, preserveHost, value) => {
      const headers = {
        ...Object.fromEntries(names.map((name) => [name, 'CANARY'])),
        cookie: cookie.join(';'),
        'x-mine': value,
      };
      const visitor = {
        headers,
        authority: 'desk:7444',
        origin: 'https://desk:7444',
        authorizationIsOurs: true,
        connection: { address: '10.0.0.9' },
      };
      const sent = pairs(headersToApp(visitor, { target, preserveHost }));
      expect(sent.join()).not.toContain('CANARY');
      expect(sent.filter(([name]) => name === 'host')).toHaveLength(1);
      expect(sent).toContainEqual(['x-mine', value]);
    });
  });

  it('gives a visitor no header of a hop and no cookie of our name, and moves no redirect to another host', () => {
    const location = madeOf('http://', '//', 'localhost:3000', 'example.test', '@', '/', '\\', '.', '0', ' ');
    const setCookie = madeOf(COOKIE, '=', ' ', ';', 'a');
    holds(fc.subarray(HOP), location, setCookie, (hops, to, cookie) => {
      const raw = [
        ...hops.flatMap((name) => [name.toUpperCase(), 'x']),
        'Location',
        // The parser drops the spaces before a value, and leaves those after it to us.
        to.trimStart(),
        'Set-Cookie',
        cookie,
      ];
      const sent = Object.fromEntries(
        pairs(
          headersToClient(
            raw.map((text) => Buffer.from(text)),
            {
              addresses: new AddressMapper({
                origin: 'https://desk:7444',
                appHost: 'localhost',
                appPort: 3000,
              }),
              path: '/',
            },
          ),
        ),
      );
      expect(Object.keys(sent).filter((name) => HOP.includes(name))).toEqual([]);
      expect(sent['set-cookie'] ?? '').not.toMatch(new RegExp(`^ *=? *${COOKIE} *=`));
      if (sent.location !== to.trim()) expect(new URL(sent.location).origin).toBe('https://desk:7444');
    });
  });
});
