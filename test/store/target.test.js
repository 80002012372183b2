import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseStoredTarget, parseTarget } from '../../src/store/target.ts';
import { holds, madeOf, parsed } from '../support/properties.js';

describe('a target', () => {
  it.each([
    ['3000', 'http://localhost:3000'],
    [' :3000 ', 'http://localhost:3000'],
    ['localhost:3000', 'http://localhost:3000'],
    ['Bakery.test:8080', 'http://bakery.test:8080'],
    ['api.bakery.test/menu', 'http://api.bakery.test/menu'],
    ['https://bakery.test', 'https://bakery.test'],
    ['0.0.0.0:8000', 'http://localhost:8000'],
    ['[::]:8000', 'http://localhost:8000'],
    ['[::1]:5173', 'http://[::1]:5173'],
    ['HTTP://LOCALHOST:3000/', 'http://localhost:3000'],
    ['"https://127.0.0.1:8443"', 'https://127.0.0.1:8443'],
    ['http://localhost:8888/lab?token=abc', 'http://localhost:8888/lab?token=abc'],
  ])('%j is %s', (typed, text) => {
    expect(parseTarget(typed)).toMatchObject({ kind: 'app', text });
  });

  it.each([
    ['example.invalid:80', 'not_loopback'],
    ['http://bakery.test.invalid', 'not_loopback'],
    ['http://bakerytest', 'not_loopback'],
    ['10.0.0.1:3000', 'not_loopback'],
    ['http://localhost.example.invalid', 'not_loopback'],
    ['http://127.0.0.1.example.invalid', 'not_loopback'],
    ['http://localhost:3000@example.invalid', 'invalid_target'],
    ['ftp://localhost/etc', 'invalid_target'],
    ['0', 'invalid_target'],
    ['65536', 'invalid_target'],
    ['', 'invalid_target'],
  ])('%j is refused as %s', (typed, code) => {
    expect(() => parseTarget(typed, '/')).toThrow(expect.objectContaining({ code }));
  });
});

it('any input is refused, a folder or an app on loopback, and its stored form parses to the same target', () => {
  const scheme = fc.constantFrom('', 'http://', 'https://', ':');
  const hosts = ['localhost', '127.0.0.1', '[::1]', '0.0.0.0', '10.0.0.1', 'example.invalid', 'a.test'];
  holds(scheme, madeOf(...hosts, ':3000', '80', '@', '/', '\\', '.', '#', '?'), (start, rest) => {
    const target = parsed(() => parseTarget(start + rest, '/base'));
    if (target?.kind === 'app') expect(target.host).toMatch(/^(127\.\d+\.\d+\.\d+|::1|localhost)$/);
    if (target) expect(parseTarget(target.text)).toEqual(target);
  });
});

// These would take minutes with a quadratic parser, and so fail by the timeout.
it.each(['a', 'a.', '1', '1.', '[', '"', ':', '/', '%2f', ' '])('handles a long run of %j', (unit) => {
  for (const prefix of ['', 'unix:/', 'http://localhost/', '"']) {
    const text = `${prefix}${unit.repeat(200_000)}!`;
    expect(() => parseTarget(text, '/')).toThrow('8192 characters at most');
    parsed(() => parseStoredTarget(text));
  }
});
