import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { loadVips } from '../../../src/folders/images/resize.ts';
import { createFolder } from '../../support/folders.js';
import { blankPng, inspectPicture, makePhoto, makePicture } from '../../support/pictures.js';
import { startService } from '../../support/service.js';
import { tempDir } from '../../support/tools.js';

describe('thumbnails and previews', () => {
  let client, folder;
  const resized = async (name, bytes, variant = 'thumbnail') => {
    writeFileSync(join(folder, name), bytes);
    return client.get(`/${name}?${variant}`);
  };

  beforeAll(async () => {
    const server = await startService();
    folder = createFolder({});
    client = server.script.at((await server.addShare({ target: folder })).url);
  }, 60_000);

  it.each([
    ['thumbnail', 400],
    ['preview', 2048],
  ])('a %s is at most %i pixels a side, upright, and has no metadata', async (variant, side) => {
    const original = await makePicture(2400, 1200, { orientation: 6, artist: 'Alice Example' });
    expect(original.includes('Alice Example')).toBe(true);
    const { headers, body } = await resized('turned.jpg', original, variant);
    expect(headers).toMatchObject({ 'content-type': 'image/jpeg', 'x-content-type-options': 'nosniff' });
    expect(await inspectPicture(body)).toMatchObject({
      width: side / 2,
      height: side,
      corner: 'blue',
      hasMetadata: false,
    });
    expect(body.includes('Alice')).toBe(false);
  });

  it.each([
    ['png', {}],
    ['png', { interlace: true }],
    ['jpg', { interlace: true }],
    ['webp', { effort: 0 }],
    ['gif', { effort: 1 }],
    ['avif', { effort: 0 }],
  ])('are made from %s %o', async (format, options) => {
    const { body } = await resized(`a.${format}`, await makePicture(500, 100, { format, ...options }));
    expect(await inspectPicture(body)).toMatchObject({ width: 400, height: 80, corner: 'red' });
  });

  it('keep transparency, and never enlarge a picture', async () => {
    const { headers, body } = await resized(
      'clear.png',
      await makePicture(60, 40, { format: 'png', alpha: true }),
    );
    expect(headers['content-type']).toBe('image/webp');
    expect(await inspectPicture(body)).toMatchObject({ width: 60, height: 40, hasAlpha: true });
  });

  it('keep a preview of pure noise under half a megabyte', async () => {
    const { body } = await resized(
      'noise.jpg',
      await makePhoto({ width: 1600, height: 1200, noise: 40 }),
      'preview',
    );
    expect(body.length).toBeLessThan(500_000);
    expect((await inspectPicture(body)).width).toBe(1600);
  });

  it.each([
    ['empty', async () => ''],
    ['text', async () => 'not a picture'],
    ['truncated', async () => (await makePhoto({ width: 800, height: 600 })).subarray(0, 30_000)],
    ['of 144 megapixels', async () => blankPng(12_000, 12_000)],
    ['a TIFF in disguise', () => makePicture(100, 100, { format: 'tif' })],
  ])('are refused for a file that is %s, and the next one still works', async (_, make) => {
    expect(await resized('bad.png', await make())).toMatchObject({
      status: 404,
      json: { code: 'no_thumbnail' },
    });
    expect((await resized('good.jpg', await makePicture(20, 20))).status).toBe(200);
  });

  it('are revalidated, and change with the file', async () => {
    const first = await resized('changing.jpg', await makePicture(100, 50));
    const headers = { 'if-none-match': first.headers.etag };
    expect(await client.status('/changing.jpg?thumbnail', { headers })).toBe(304);
    expect(await client.status('/changing.jpg?preview', { headers })).toBe(200);
    expect(
      await inspectPicture((await resized('changing.jpg', await makePicture(50, 100))).body),
    ).toMatchObject({ width: 50 });
  });

  it('are not made for a hidden file', async () => {
    expect((await resized('.private.jpg', await makePicture(20, 20))).json.code).toBe('not_found');
  });
});

it('gives the decoder no access to files', async () => {
  const [vips, folder] = [await loadVips(), tempDir()];
  writeFileSync(join(folder, 'key.png'), blankPng(8, 8));
  expect(() => vips.Image.black(8, 8).writeToFile(join(folder, 'written.png'))).toThrow();
  expect(readdirSync(folder)).toEqual(['key.png']);
  vips.operationBlock('VipsForeignLoad', false);
  expect(() => vips.Image.newFromFile(join(folder, 'key.png'))).toThrow();
});
