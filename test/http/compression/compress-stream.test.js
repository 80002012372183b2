import { buffer } from 'node:stream/consumers';
import { setImmediate as nextIteration } from 'node:timers/promises';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SerialQueue } from '../../../src/common/index.ts';
import { CompressStream, createCompressionCache } from '../../../src/http/compression/compress-stream.ts';

const newContext = (overrides) => ({
  cache: createCompressionCache(1e6),
  queue: new SerialQueue(),
  bufferBytesLeft: 1e6,
  ...overrides,
});

it('evicts the least recently used bodies to keep the cache within its size', () => {
  const cache = createCompressionCache(35_000);
  for (const key of ['a', 'b', 'c']) cache.set(key, Buffer.alloc(10_000));
  cache.get('a');
  cache.set('d', Buffer.alloc(10_000));
  expect([...cache.keys()].sort()).toEqual(['a', 'c', 'd']);
  cache.set('too large', Buffer.alloc(40_000));
  expect(cache.get('too large')).toBeUndefined();
});

it('counts an overhead for each cache entry, so that tiny bodies are bounded in number', () => {
  const cache = createCompressionCache(35_000);
  for (let i = 0; i < 1000; i++) cache.set(String(i), Buffer.alloc(1));
  expect(cache.size).toBeLessThan(100);
});

it('produces the same body for any chunking and buffer limit, from a source that reuses its buffer', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.uint8Array({ maxLength: 300 })),
      fc.nat(1000),
      async (chunks, bufferBytesLeft) => {
        const context = newContext({ bufferBytesLeft });
        const stream = new CompressStream(context, 'br', 'share');
        const result = buffer(stream);
        for (const chunk of chunks.map((bytes) => Buffer.from(bytes))) {
          await new Promise((done) => stream.write(chunk, done));
          chunk.fill(0);
        }
        stream.end();
        expect(brotliDecompressSync(await result)).toEqual(Buffer.concat(chunks));
        await nextIteration();
        expect(context.bufferBytesLeft).toBe(bufferBytesLeft);
      },
    ),
    { seed: 7443 },
  ));

it('compresses the same bytes once for each share', async () => {
  let runs = 0;
  const context = newContext({ queue: { run: (task) => (runs++, task()) } });
  const send = (share) => buffer(new CompressStream(context, 'br', share).end('the same bytes'.repeat(2000)));
  const first = await send('a');
  expect(await send('a')).toEqual(first);
  expect(runs).toBe(1);
  expect(await send('b')).toEqual(first);
  expect(await send('a')).toEqual(first);
  expect(runs).toBe(2);
});

it('caches each coding and each body separately', async () => {
  const context = newContext();
  const send = (coding, text) => buffer(new CompressStream(context, coding, 'share').end(text));
  for (const text of ['one', 'two', 'one', 'large'.repeat(5000)]) {
    expect(String(brotliDecompressSync(await send('br', text)))).toBe(text);
    expect(String(gunzipSync(await send('gzip', text)))).toBe(text);
  }
});
