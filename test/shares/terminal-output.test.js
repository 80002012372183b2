import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startService } from '../support/service.js';
import { freePort, tempDir } from '../support/tools.js';

it.runIf(process.platform !== 'win32')("never prints the control characters in a folder's name", async () => {
  const server = await startService();
  const folder = join(tempDir(), 'a\x1b[2Jb');
  mkdirSync(folder);
  for (const args of [
    ['add', folder, '--port', String(await freePort()), '--name', 'files'],
    ['list'],
    ['set', 'files', '--spa'],
  ]) {
    const { stdout } = await server.run(['share', ...args], { json: false });
    expect(stdout, args[0]).toContain('a\uFFFD[2Jb');
  }
});
