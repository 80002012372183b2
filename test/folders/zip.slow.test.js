import { closeSync, ftruncateSync, openSync, truncateSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createFolder } from '../support/folders.js';
import { hasTools } from '../support/required-tools.js';
import { startService } from '../support/service.js';
import { output, tempDir } from '../support/tools.js';

const ZEROS = Buffer.alloc(2 ** 20);
const LONG_TIMEOUT = { timeout: 280_000 };

/** Runs of zeros become holes, so that the zip takes no disk space. */
async function downloadZip(folder) {
  const [server, path] = [await startService(), join(tempDir(), 'a.zip')];
  const { stream } = await server.script.at((await server.share(folder)).url).open('/?zip');
  const fd = openSync(path, 'w');
  let size = 0;
  for await (const chunk of stream) {
    if (!chunk.equals(ZEROS.subarray(0, chunk.length))) writeSync(fd, chunk, 0, chunk.length, size);
    size += chunk.length;
  }
  ftruncateSync(fd, size);
  closeSync(fd);
  return path;
}

describe.runIf(hasTools('unzip', '7zz'))('a zip', LONG_TIMEOUT, () => {
  it('holds a file over 4 GiB', async () => {
    const folder = createFolder({
      large: 'start',
      'later/small': 'after',
      'later/streamed': 'x'.repeat(300_000),
    });
    truncateSync(join(folder, 'large'), 2 ** 32 + 5);
    const zip = await downloadZip(folder);
    expect(await output('7zz', ['t', zip], LONG_TIMEOUT)).toMatch(
      /Everything is Ok[^]*Files: 3\nSize: +4295267306/,
    );
    expect(await output('unzip', ['-l', zip])).toMatch(/4294967301 .* large/);
    expect(await output('unzip', ['-p', zip, 'later/*'])).toHaveLength(300_005);
  });

  it('holds more than 65,535 files', async () => {
    const folder = tempDir();
    for (let i = 0; i < 66_000; i++) writeFileSync(join(folder, String(i)), i % 1000 ? '' : String(i));
    const zip = await downloadZip(folder);
    expect(await output('7zz', ['t', zip])).toMatch(/Everything is Ok[^]*Files: 66000/);
    expect(await output('unzip', ['-tq', zip])).toContain('No errors');
    expect(await output('unzip', ['-p', zip, '65000'])).toBe('65000');
  });
});
