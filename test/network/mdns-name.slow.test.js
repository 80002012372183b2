import { chmodSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { connectToRunningInstance, Home } from '../../src/store/index.ts';
import { startNetwork } from '../support/namespaces.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { newHome, serve } from '../support/instance.js';
import { launch, output, tempDir, until, which } from '../support/tools.js';

/** One of the two computers, with a private /run. */
function machine(namespace) {
  const run = tempDir();
  chmodSync(run, 0o755);
  const wrapper = [...namespace, 'sh', '-c', 'mount --bind "$0" /run && exec "$@"', run];
  return {
    wrapper,
    async startAvahi(name) {
      const settings = `[server]\nhost-name=${name}\nenable-dbus=no\nuse-ipv6=no\nallow-interfaces=wlan0\n[wide-area]\nenable-wide-area=no\n`;
      writeFileSync(join(run, 'avahi.conf'), settings);
      const flags = ['-f', '/run/avahi.conf', '--no-drop-root', '--no-chroot', '--no-rlimits'];
      const avahi = launch(wrapper[0], [...wrapper.slice(1), which('avahi-daemon'), ...flags]);
      await until(
        () => avahi.err.includes('startup complete'),
        () => avahi.err,
      );
    },
    async resolve(name) {
      const socket = connect(join(run, 'avahi-daemon/socket'));
      socket.write(`RESOLVE-HOSTNAME-IPV4 ${name}\n`);
      return (await text(socket)).trim().split(' ').at(-1);
    },
  };
}

describe.runIf(hasTools(NAMESPACES, 'avahi-daemon', 'curl'))('NAME.local', () => {
  const choices = async ({ home }) =>
    (await (await connectToRunningInstance(new Home(home))).call('state', {})).addresses.map(
      ({ address }) => address,
    );

  it('is not offered where nothing answers for it', async () => {
    const { wrapper } = machine((await startNetwork()).onComputer);
    expect(await choices(await serve({ home: await newHome({ listen: 'all' }), wrapper }))).toEqual([
      '10.77.0.2',
      '172.17.0.1',
    ]);
  });

  it('is offered and certified, so that a bookmark outlives the address', async () => {
    const network = await startNetwork('10.77.0.2');
    const [computer, phone] = [machine(network.onComputer), machine(network.onPhone)];
    await Promise.all([computer.startAvahi('veranda'), phone.startAvahi('phone')]);
    const server = await serve({ home: await newHome({ listen: 'all' }), wrapper: computer.wrapper });
    await until(async () => (await choices(server)).includes('veranda.local'), 'the name');
    expect(server.url).toContain('10.77.0.2');
    await server.cli('config', 'address', 'veranda.local');
    const { origin, host } = new URL((await server.cli('pair')).link);
    const certificate = join(tempDir(), 'certificate.pem');
    writeFileSync(certificate, server.stranger.ca);
    for (const address of ['10.77.0.2', '10.77.0.9']) {
      await network.moveTo(address);
      await until(async () => (await phone.resolve('veranda.local')) === address, address);
      const [program, ...args] = [
        ...network.onPhone,
        'curl',
        '-s',
        '--noproxy',
        '*',
        '--cacert',
        certificate,
        '--resolve',
        `${host}:${address}`,
      ];
      expect(await output(program, [...args, `${origin}/api/auth/status`])).toContain(
        '"authenticated":false',
      );
    }
  });
});
