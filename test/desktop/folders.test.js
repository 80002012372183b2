import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startDesktop, startTray } from '../support/desktop.js';
import { remoteDisk } from '../support/disks.js';
import { createFolder, entryLinks } from '../support/folders.js';
import { DESKTOP_TOOLS, hasTools, NAMESPACES } from '../support/required-tools.js';
import { output, ROOT, tempDir, until } from '../support/tools.js';

it.runIf(hasTools(...DESKTOP_TOOLS, NAMESPACES, 'bindfs', 'unzip'))(
  'the tray app serves a folder both ways, and quits while its disk hangs',
  async () => {
    const [desktop, body] = [await startDesktop(), randomBytes(3e6)];
    const source = createFolder({
      'app.asar': 'a file',
      'a.png': readFileSync(join(ROOT, 'assets/icon.png')),
    });
    writeFileSync(Buffer.from(`${source}/caf\xe9`, 'latin1'), 'café');
    const [disk, tray] = [await remoteDisk(source), await startTray(desktop)];
    const panel = await tray.panel();
    tray.token = await panel.locator('.token code').textContent();
    await tray.connect((await tray.cli('status')).url);
    const client = tray.script.at((await tray.share(disk.path, '--uploads', '--name', 'Far')).url);

    expect((await client.get('/b.bin', { method: 'PUT', body })).json).toEqual({ name: 'b.bin' });
    expect(readFileSync(join(source, 'b.bin')).equals(body)).toBe(true);
    await until(() => desktop.notifications.out.includes('A file was added to Far'));
    expect(entryLinks((await client.get('/')).text)).toEqual(['/a.png', '/app.asar', '/b.bin', '/caf%E9']);
    expect((await client.get('/a.png?thumbnail')).headers['content-type']).toMatch(/^image\/(webp|jpeg)$/);
    const zip = join(tempDir(), 'a.zip');
    writeFileSync(zip, (await client.get('/?zip')).body);
    expect((await output('unzip', ['-t', zip])).match(/ OK$/gm)).toHaveLength(4);

    disk.hang();
    expect(await client.status('/app.asar')).toBe(504);
    await panel.getByText('not answering').first().waitFor();
    await desktop.choose('quit');
    expect(await tray.child.exited).toBe(0);
  },
);
