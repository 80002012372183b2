import { chmodSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { createFolder, WITHOUT_ROOT_ACCESS } from '../support/folders.js';
import { readFilesIn, serve } from '../support/instance.js';
import { hasTools } from '../support/required-tools.js';
import { run, tempDir } from '../support/tools.js';

const NAMES = [
  'x:y.txt',
  'sub/12:30 a.txt',
  'a:b/c:d',
  'a:b/e/f',
  'a b#c?d 100%&f+g;h.txt',
  `"it's" <é>.txt`,
  '日本語/🎉.txt',
  'main.js.gz',
]
  .concat('site/index.html', 'site/not linked.txt', 'blog.html', 'blog/draft.txt')
  .concat(Array.from({ length: 620 }, (_, i) => `many/${i}.txt`));

describe.runIf(hasTools('rclone', 'wget', 'setpriv'))('a copy of a shared folder', () => {
  let server, folder, url, certificate;

  beforeAll(async () => {
    const files = Object.fromEntries(NAMES.map((name) => [name, `contents of ${name}`]));
    folder = createFolder({ ...files, 'logo.svgz': gzipSync('<svg/>') });
    utimesSync(join(folder, 'x:y.txt'), 1e9, 1e9);
    server = await serve({ wrapper: WITHOUT_ROOT_ACCESS });
    ({ url } = await server.share(folder));
    certificate = join(tempDir(), 'certificate.pem');
    writeFileSync(certificate, server.stranger.ca);
  });

  async function rclone(from, source) {
    const destination = tempDir();
    const env = {
      PATH: process.env.PATH,
      HOME: tempDir(),
      RCLONE_HTTP_HEADERS: `Authorization,Bearer ${server.token}`,
    };
    const args = [
      'copy',
      '--retries=1',
      '--low-level-retries=1',
      '--ca-cert',
      certificate,
      '--http-url',
      from,
    ];
    return { destination, ...(await run('rclone', [...args, `:http:${source}`, destination], { env })) };
  }

  it('by rclone has every file, with its date', async () => {
    const { destination, status, stderr } = await rclone(url, '');
    expect(status, stderr).toBe(0);
    expect(readFilesIn(destination)).toEqual(readFilesIn(folder));
    expect(statSync(join(destination, 'x:y.txt')).mtimeMs).toBe(1e12);
    expect(readFilesIn((await rclone(url, 'sub')).destination)).toEqual(readFilesIn(join(folder, 'sub')));
  });

  it('by rclone fails if a file cannot be read', async () => {
    const partlyReadable = createFolder({ open: 'a', locked: 'b' });
    chmodSync(join(partlyReadable, 'locked'), 0);
    const { destination, status, stderr } = await rclone((await server.share(partlyReadable)).url, '');
    expect(status).not.toBe(0);
    expect(stderr).toContain('locked');
    expect(readFilesIn(destination)).toEqual({ open: 'a' });
  });

  it('by wget fetches every file once, and nothing else but the listings', async () => {
    const destination = tempDir();
    const config = join(tempDir(), 'wgetrc');
    writeFileSync(
      config,
      `header = Authorization: Bearer ${server.token}\nca_certificate = ${certificate}\n`,
    );
    const args = ['-r', '-nH', '-nv', '--restrict-file-names=nocontrol', '-P', destination, `${url}/`];
    const env = { PATH: process.env.PATH, LC_ALL: 'C.UTF-8', WGETRC: config };
    const { status, stderr } = await run('wget', args, { env });
    expect(status, stderr.slice(-500)).toBe(0);
    const listings = ['', 'sub/', 'a:b/', 'a:b/e/', '日本語/', 'many/']
      .map((path) => `${path}index.html`)
      .concat('site/index.html?list', 'blog/index.html?list');
    const expected = {
      ...readFilesIn(folder),
      ...Object.fromEntries(listings.map((name) => [name, expect.any(String)])),
    };
    expect(readFilesIn(destination)).toEqual(expected);
    expect(stderr).toContain(`Downloaded: ${Object.keys(expected).length} files`);
  });
});
