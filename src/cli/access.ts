import type { Command } from 'commander';
import type { DeviceView } from '../access/index.js';
import { PorchlightError } from '../common/index.js';
import { getContext } from './context.js';
import { formatLocalTime, formatTable, formatToken } from './output.js';
import { readPassword } from './prompt.js';

function formatDevices(devices: DeviceView[]): string[] {
  if (devices.length === 0) return ['No device is signed in.'];
  return formatTable([
    ['ID', 'NAME', 'VIA', 'ADDRESS', 'LAST SEEN', 'EXPIRES'],
    ...devices.map((device) => [
      device.id,
      device.name,
      device.via,
      device.address,
      formatLocalTime(device.lastSeenAt),
      formatLocalTime(device.expiresAt),
    ]),
  ]);
}

function addDevices(program: Command): void {
  const devices = program.command('devices').description('list, rename and revoke signed-in devices');
  const showAll = (list: DeviceView[]): void => getContext(program).show(list, formatDevices(list));
  devices
    .command('list')
    .description('list the devices')
    .action(async () => showAll(await getContext(program).call('devices.list', {})));
  devices
    .command('rename')
    .description('give a device another name')
    .arguments('<id> <name>')
    .action(async (id: string, name: string) =>
      showAll(await getContext(program).call('devices.rename', { id, name })),
    );
  devices
    .command('revoke')
    .description('sign a device out, and close its connections')
    .argument('[id]')
    .option('--all', 'every device, and every pairing and guest link')
    .action(async (id: string | undefined, { all = false }: { all?: boolean }) => {
      if (all === (id !== undefined))
        throw new PorchlightError('usage', "Give either a device's ID or --all.");
      const { call } = getContext(program);
      showAll(await (id === undefined ? call('devices.revokeAll', {}) : call('devices.revoke', { id })));
    });
}

function addToken(program: Command): void {
  program
    .command('token')
    .description('manage the API token')
    .command('rotate')
    .description('replace the API token and the pairing link; paired devices stay')
    .option('--sign-out-all', 'sign out every device too')
    .action(async (flags: { signOutAll?: boolean }) => {
      const { call, show } = getContext(program);
      const result = await call('token.rotate', flags);
      show(result, [...formatToken(result.token), 'The old token no longer works.']);
    });
}

function addUser(program: Command): void {
  const user = program.command('user').description('manage the optional password sign-in');
  user
    .command('set')
    .description('set the username, and a password from a hidden prompt or standard input')
    .argument('<name>')
    .action(async (username: string) => {
      const { call, show } = getContext(program);
      const result = await call('user.set', { username, password: await readPassword() });
      show(result, [`Password sign-in is on for "${result.username}".`]);
    });
  user
    .command('remove')
    .description('turn password sign-in off, and sign out those who used it')
    .action(async () => {
      const { call, show } = getContext(program);
      await call('user.remove', {});
      show({}, ['Password sign-in is off.']);
    });
}

export function addAccessCommands(program: Command): void {
  addDevices(program);
  addToken(program);
  addUser(program);
}
