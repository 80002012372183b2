import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { AddressMapper } from '../../src/mapping/index.ts';
import { headersToApp, headersToClient } from '../../src/proxy/headers.ts';
import { parseTarget } from '../../src/store/index.ts';
import { COOKIE } from '../support/http.js';
import { holds, madeOf } from '../support/properties.js';

describe('header translation', () => {
  const target = parseTarget('3000');
  const pairs = (list) => list.flatMap((name, i) => (i % 2 ? [] : [[name, list[i + 1]]]));
  const HOP = ['connection', 'keep-alive', 'transfer-encoding', 'upgrade', 'te'];

  it('gives an app one Host, the harmless headers, and no credential, hop-by-hop or forwarding header', () => {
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

  it("gives a client no hop-by-hop header and no cookie with Porchlight's name, and maps redirects only to the share", () => {
    const location = madeOf('http://', '//', 'localhost:3000', 'example.org', '@', '/', '\\', '.', '0', ' ');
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
              mapper: new AddressMapper({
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
