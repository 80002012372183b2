import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { readFilesIn, newHome, porchlight, linkSecret, serve } from '../support/instance.js';
import { defer, freePort, output, tempDir, until } from '../support/tools.js';

const FAULTS = {
  full: {
    inject: (disk) =>
      expect(() => writeFileSync(join(disk, 'filler'), Buffer.alloc(2 ** 21))).toThrow('ENOSPC'),
    repair: (disk) => rmSync(join(disk, 'filler')),
  },
  'read-only': {
    inject: (disk) => output('mount', ['-o', 'remount,ro', disk]),
    repair: (disk) => output('mount', ['-o', 'remount,rw', disk]),
  },
};

describe.runIf(hasTools(NAMESPACES)).each(Object.keys(FAULTS))('on a disk that is %s', (fault) => {
  it('every change fails and says why, the old state stays, and a revocation holds until it can be saved', async () => {
    const disk = tempDir();
    await output('mount', ['-t', 'tmpfs', '-o', 'size=1m', 'tmpfs', disk]);
    defer(() => output('umount', ['--lazy', disk]));
    const server = await serve({ home: await newHome({}, join(disk, 'home')) });
    const { home } = server;
    const [lost, kept] = [await server.pair(), await server.pair()];
    const [{ id }] = await server.cli('devices', 'list');
    const token = linkSecret((await server.cli('pair')).link);
    await FAULTS[fault].inject(disk);
    const before = readFilesIn(home);

    for (const args of [
      ['token', 'rotate'],
      ['user', 'set', 'owner'],
      ['cert', 'reissue', '--new-key'],
      ['trust', 'on'],
      ['config', 'port', String(await freePort())],
      ['share', 'add', tempDir(), '--port', String(await freePort())],
      ['devices', 'rename', id, 'Other'],
      ['reset', '--yes'],
      ['devices', 'revoke', id],
    ]) {
      const { status, stderr } = await porchlight(home, args, { input: 'correct horse' });
      expect({ status, stderr }, args.join(' ')).toEqual({
        status: 1,
        stderr: expect.stringContaining(`the disk is ${fault}`),
      });
    }
    expect(await server.stranger.post('/api/auth/bootstrap', { token })).toMatchObject({
      status: 507,
      cookie: undefined,
    });
    expect(readFilesIn(home)).toEqual(before);
    expect(await lost.status()).toBe(401);
    expect(await kept.status()).toBe(200);
    expect(await server.script.status()).toBe(200);
    expect((await server.cli('status')).warnings[0]).toContain('A sign-out could not be saved');

    await FAULTS[fault].repair(disk);
    await until(() => !readFilesIn(home)['devices.json'].includes(id));
    expect((await server.stranger.post('/api/auth/bootstrap', { token })).status).toBe(200);
    await server.child.stop('SIGKILL');
    await serve({ home });
    expect(await lost.status()).toBe(401);
    expect(await kept.status()).toBe(200);
  });
});
