import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import zlib from 'node:zlib';
import { expect, it } from 'vitest';
import {
  createBrotliDecompressor,
  createDeflateDecompressor,
  createGzipDecompressor,
} from '../../../src/proxy/rewrite/decompress.ts';
import { until } from '../../support/tools.js';

const PAGE = '<!doctype html><p>Bread and butter';
const GZIP = zlib.gzipSync(PAGE);
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));
const CREATE = {
  gzip: createGzipDecompressor,
  deflate: createDeflateDecompressor,
  br: createBrotliDecompressor,
};
const decompress = (coding, chunks) => text(Readable.from(chunks).pipe(CREATE[coding]()));

it.each([
  ['gzip', 'a newline after it', join(GZIP, '\r\n')],
  ['gzip', 'a PHP notice after it', join(GZIP, '<br /><b>Notice</b>: ob_end_flush() failed')],
  ['gzip', 'a second member, which browsers ignore', join(GZIP, zlib.gzipSync('More'))],
  ['gzip', 'a wrong checksum', join(GZIP.subarray(0, -8), 'checksum')],
  ['gzip', 'no trailer', GZIP.subarray(0, -8)],
  [
    'gzip',
    'every optional header field',
    join('\x1f\x8b\x08\x1e\0\0\0\0\0\0\x02\0\0\0name\0note\0cs', GZIP.subarray(10)),
  ],
  ['deflate', 'text after it', join(zlib.deflateSync(PAGE), 'Notice')],
  ['deflate', 'no header', zlib.deflateRawSync(PAGE)],
  ['br', 'text after it', join(zlib.brotliCompressSync(PAGE), 'Notice')],
])('reads %s with %s, whole or byte by byte', async (coding, _, body) => {
  expect(await decompress(coding, [body])).toBe(PAGE);
  expect(
    await decompress(
      coding,
      [...body].map((byte) => Buffer.of(byte)),
    ),
  ).toBe(PAGE);
});

it.each(Object.keys(CREATE))('reads an empty %s body', async (coding) => {
  expect(await decompress(coding, [])).toBe('');
});

it.each([
  ['labelled gzip, but is not', join(PAGE)],
  ['header is too long', join('\x1f\x8b\x08\x08\0\0\0\0\0\0', 'a'.repeat(5000))],
  ['invalid block type', join(GZIP.subarray(0, 10), '\xff\xff')],
])('fails with "%s"', async (message, body) => {
  await expect(decompress('gzip', [body])).rejects.toThrow(message);
});

it('stops decompressing while nothing reads its output', async () => {
  const size = 16 * 2 ** 20;
  const stream = createGzipDecompressor().end(zlib.gzipSync(Buffer.alloc(size), { level: 1 }));
  await until(() => stream.inner.isPaused());
  expect(stream.readableLength + stream.inner.readableLength).toBeLessThan(2 ** 20);
  expect((await text(stream)).length).toBe(size);
});
