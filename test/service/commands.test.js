import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { COMMANDS } from '../../src/service/commands/index.ts';
import { runCli } from '../support/cli.js';
import { newHome } from '../support/instance.js';
import { startService } from '../support/service.js';
import { freePort, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const PASSWORD = 'correct horse battery';

const shareFolder = (server) => server.addShare({ target: tempDir(), name: 'photos' });

async function shareApp(server) {
  return server.addShare({ target: String((await startApp()).port), name: 'shop' });
}

async function pairedDeviceId(server) {
  await server.pair('Phone');
  return (await server.call('devices.list'))[0].id;
}

/** For each command that changes something: a set-up that returns its input, and the entry that it must add. */
const CASES = [
  ['pair', () => ({}), 'A new pairing link was made'],
  [
    'devices.rename',
    async (s) => ({ id: await pairedDeviceId(s), name: 'Tablet' }),
    'Phone was renamed to Tablet',
  ],
  ['devices.revoke', async (s) => ({ id: (await pairedDeviceId(s)).toUpperCase() }), 'Phone was revoked'],
  [
    'devices.revokeAll',
    (s) => pairedDeviceId(s).then(() => ({})),
    'Every device was revoked, and every link was ended',
  ],
  [
    'guest.add',
    async (s) => ({ share: (await shareFolder(s)).name }),
    'A guest link to photos was made, for 1h',
  ],
  [
    'guest.revoke',
    async (s) => ({ id: (await s.call('guest.add', { share: (await shareFolder(s)).name })).id }),
    'A guest link to photos was ended',
  ],
  ['token.rotate', () => ({}), 'The API token was rotated'],
  ['token.rotate', () => ({ signOutAll: true }), /^The API token was rotated\. Every device was revoked/],
  [
    'user.remove',
    (s) => writeFile(join(s.home, 'user.json'), '{').then(() => ({})),
    'The password was removed',
  ],
  ['user.set', () => ({ username: 'owner', password: PASSWORD }), 'A password was set'],
  ['user.remove', (s) => s.setUser('owner', PASSWORD).then(() => ({})), 'The password was removed'],
  ['cert.reissue', () => ({}), 'The certificate was reissued'],
  ['cert.reissue', () => ({ newKey: true }), 'The certificate was reissued with a new key'],
  ['trust.on', () => ({}), 'Trusted mode was turned on'],
  ['trust.off', (s) => s.call('trust.on').then(() => ({})), 'Trusted mode was turned off'],
  ['config.set', () => ({ key: 'keepAwake', value: 'TRUE' }), 'Keeping the computer awake was turned on'],
  [
    'config.set',
    () => ({ key: 'address', value: 'desk.local' }),
    'The address in links was set to desk.local',
  ],
  ['stop', () => ({}), 'Porchlight was switched off'],
  ['start', (s) => s.call('stop').then(() => ({})), 'Porchlight was switched on'],
  ['reset', () => ({}), 'Porchlight was reset to a new identity'],
  [
    'share.add',
    async () => ({ target: tempDir(), name: 'photos', port: await freePort() }),
    /^Shared photos \(/,
  ],
  [
    'share.set',
    async (s) => ({ name: (await shareFolder(s)).name, uploads: true }),
    'Turned on uploads for photos',
  ],
  [
    'share.set',
    async (s) => ({ name: (await shareFolder(s)).name, newName: 'trip' }),
    'Renamed photos to trip',
  ],
  ['share.remove', async (s) => ({ name: (await shareFolder(s)).name }), 'Stopped sharing photos'],
  [
    'share.dismiss',
    async (server) => {
      const [{ name, url }, port] = [await shareApp(server), await freePort()];
      await server.script.at(url).status(`/.porchlight/port/${port}/`);
      return { name, port };
    },
    /^Did not let shop reach port \d+$/,
  ],
  [
    'open',
    async () => ({ target: `localhost:${(await startApp()).port}/cart?key=secret` }),
    /^Shared [^/?]+$/,
  ],
];

/** It needs a project with two servers, so test/shares holds its entry. */
const TESTED_ELSEWHERE = ['share.choose'];

describe('the activity log', () => {
  it('is declared by every command that changes something, and each has a case here', () => {
    const changing = Object.keys(COMMANDS).filter((name) => COMMANDS[name].effect === 'changes');
    expect(changing.filter((name) => typeof COMMANDS[name].activity !== 'function')).toEqual([]);
    expect(new Set([...CASES.map(([name]) => name), ...TESTED_ELSEWHERE])).toEqual(new Set(changing));
  });

  it.each(CASES)('gets one entry from %s (case %#)', async (name, prepare, expected) => {
    const server = await startService();
    const input = await prepare(server);
    const before = server.components.activity.entries;
    await server.call(name, input);
    const added = server.components.activity.entries.filter((entry) => !before.includes(entry));
    expect(added.map(({ text }) => text)).toEqual([
      typeof expected === 'string' ? expected : expect.stringMatching(expected),
    ]);
  });

  it('gets no entry from a command that failed or changed nothing', async () => {
    const server = await startService();
    await expect(server.call('devices.revoke', { id: 'nobody' })).rejects.toThrow();
    await expect(server.call('config.set', { key: 'port', value: 'http' })).rejects.toThrow();
    await expect(server.call('user.set', { username: 'owner', password: 'short' })).rejects.toThrow();
    for (const name of ['start', 'user.remove', 'trust.off']) await server.call(name);
    expect(server.components.activity.entries).toEqual([]);
  });
});

it('a revocation does not wait for a change that is stuck', async () => {
  const server = await startService();
  const { name } = await shareFolder(server);
  const link = await server.call('guest.add', { share: name });
  const visitors = {
    guest: await server.join(link),
    phone: await server.pair('Phone'),
    tablet: await server.pair('Tablet'),
  };
  const phone = (await server.call('devices.list')).find((device) => device.name === 'Phone');
  let finish;
  const stuck = server.components.queue.run(() => new Promise((resolve) => (finish = resolve)));
  try {
    for (const [visitor, command, input] of [
      ['guest', 'guest.revoke', { id: link.id }],
      ['phone', 'devices.revoke', { id: phone.id }],
      ['tablet', 'devices.revokeAll', {}],
    ]) {
      expect(await visitors[visitor].status('/api/shares'), `${visitor} before`).toBe(200);
      await server.call(command, input);
      expect(await visitors[visitor].status('/api/shares'), `${visitor} after`).toBe(401);
    }
  } finally {
    finish();
    await stuck;
  }
});

it('names the limit of an input that is too long', async () => {
  const server = await startService();
  const { stderr } = await server.run(['share', 'add', `localhost:3000/${'a'.repeat(8200)}`]);
  expect(stderr).toContain('"target" is too long: it has a length of 8215, and the limit is 8192.');
  expect(await server.cli('share', 'list')).toEqual([]);
});

it('does not claim that a failed revocation holds while nothing is running', async () => {
  const home = await newHome();
  await writeFile(join(home, 'devices.json'), '{');
  const { stderr } = await runCli(home, ['devices', 'revoke', '--all']);
  expect(stderr).toContain('The sign-out was not saved');
});
