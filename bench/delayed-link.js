// A computer and a phone in two network namespaces, joined by a link with a rate and a round trip.
//
// Not every kernel has netem, so the delay comes from VDE's wirefilter, between two tap devices.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createNamespaces, ip } from '../test/support/namespaces.js';
import { launch, tempDir, until, which } from '../test/support/tools.js';

export const COMPUTER_ADDRESS = '10.77.0.2';

export async function startDelayedLink() {
  const { computer, phone, onComputer, onPhone } = await createNamespaces();
  const runOnComputer = (line) => ip(`netns exec ${computer} ${line}`);
  // Both programs exit when their standard input closes.
  const startOnComputer = (line) =>
    launch(which('ip'), `netns exec ${computer} ${line}`.split(' '), { stdio: 'pipe' });

  const folder = tempDir();
  const [hub, control] = [join(folder, 'hub'), join(folder, 'control')];
  for (const tap of ['wlan0', 'far']) await ip(`-n ${computer} tuntap add mode tap name ${tap}`);
  startOnComputer(`vde_switch --hub --tap wlan0 --sock ${hub}`);
  await until(() => existsSync(join(hub, 'ctl')), 'vde_switch');
  const wirefilter = startOnComputer(`wirefilter -v ${hub}:tap://far -M ${control}`);
  await until(
    async () =>
      existsSync(control) &&
      (await runOnComputer(`ls -l /proc/${wirefilter.pid}/fd`)).includes('/dev/net/tun'),
    () => `wirefilter: ${wirefilter.err}`,
  );
  await ip(`-n ${computer} link set far netns ${phone}`);
  for (const [name, tap, address] of [
    [computer, 'wlan0', COMPUTER_ADDRESS],
    [phone, 'far', '10.77.0.100'],
  ]) {
    // Chromium drops its connections when a link-local address appears later.
    await ip(`-n ${name} link set ${tap} addrgenmode none`);
    await ip(`-n ${name} address add ${address}/16 dev ${tap}`);
    await ip(`-n ${name} link set ${tap} up`);
  }

  return {
    onComputer,
    onPhone,
    /** The bytes that the computer has sent so far. */
    sentBytes: async () => Number(await runOnComputer('cat /sys/class/net/wlan0/statistics/tx_bytes')),
    /** The rate limits what the computer sends. */
    async shape({ megabits, roundTripMs }) {
      await runOnComputer(
        `${which('tc')} qdisc replace dev wlan0 root tbf rate ${megabits}mbit burst 64k latency 50ms`,
      );
      const socket = connect(control);
      let reply = '';
      await once(
        socket.on('data', (chunk) => (reply += chunk)),
        'connect',
      );
      socket.write(`delay ${roundTripMs / 2}\n`);
      await until(
        () => reply.includes('1000 Success'),
        () => `wirefilter's reply: ${reply}`,
      );
      socket.destroy();
    },
  };
}
