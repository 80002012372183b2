import { setImmediate as turn } from 'node:timers/promises';
import { buffer } from 'node:stream/consumers';
import { brotliDecompressSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { CompressStream } from '../../../src/http/compression/compress-stream.ts';
import { Cache } from '../../../src/http/compression/cache.ts';
import { SerialQueue } from '../../../src/common/index.ts';

it('drops what was used longest ago, to stay within its bound', () => {
  const cache = new Cache(35_000);
  for (const key of ['a', 'b', 'c']) cache.set(key, Buffer.alloc(10_000));
  cache.get('a');
  cache.set('d', Buffer.alloc(10_000));
  expect(['a', 'b', 'c', 'd'].filter((key) => cache.get(key))).toEqual(['a', 'c', 'd']);
  cache.set('too large', Buffer.alloc(40_000));
  expect(cache.get('too large')).toBeUndefined();
});

it('does one piece of work at a time, and goes on after one fails', async () => {
  const queue = new SerialQueue();
  const log = [];
  const work = (name) => async () => {
    log.push(`start ${name}`);
    await turn();
    log.push(`end ${name}`);
    if (name === 'a') throw new Error('no');
  };
  await Promise.allSettled([queue.run(work('a')), queue.run(work('b'))]);
  expect(log).toEqual(['start a', 'end a', 'start b', 'end b']);
});

it('gives the same body however it is cut, whatever room there is, from a source that reuses its buffer', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.uint8Array({ maxLength: 300 })), fc.nat(1000), async (chunks, room) => {
      const workshop = { cache: new Cache(1e6), queue: new SerialQueue(), room };
      const body = new CompressStream(workshop, 'br', 'share');
      const result = buffer(body);
      for (const chunk of chunks.map((bytes) => Buffer.from(bytes))) {
        await new Promise((done) => body.write(chunk, done));
        chunk.fill(0);
      }
      body.end();
      expect(brotliDecompressSync(await result)).toEqual(Buffer.concat(chunks));
      await turn();
      expect(workshop.room).toBe(room);
    }),
  ));

it('compresses the same bytes once for each share', async () => {
  let runs = 0;
  const workshop = { cache: new Cache(1e6), queue: { run: (work) => (runs++, work()) }, room: 1e6 };
  const send = (share) => buffer(new CompressStream(workshop, 'br', share).end('the same bytes'));
  expect([await send('a'), runs]).toEqual([await send('a'), 1]);
  expect([await send('b'), runs]).toEqual([await send('a'), 2]);
});
