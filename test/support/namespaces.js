import { randomBytes } from 'node:crypto';
import { defer, output, until, which } from './tools.js';

export const ip = (line) => output(which('ip'), line.split(' '));

/** The names of two namespaces that have only loopback. `onComputer` and `onPhone` are command prefixes. */
export async function createNamespaces() {
  const [computer, phone] = ['computer', 'phone'].map(
    (role) => `pl-${role}-${randomBytes(3).toString('hex')}`,
  );
  for (const name of [computer, phone]) {
    await ip(`netns add ${name}`);
    defer(() => ip(`netns delete ${name}`));
    await ip(`-n ${name} link set lo up`);
  }
  const inside = (name) => [which('ip'), 'netns', 'exec', name];
  return { computer, phone, onComputer: inside(computer), onPhone: inside(phone) };
}

/**
 * The kernel would add a link-local address a second or two later, and Chromium drops pending connections at
 * any address change. So each adapter gets a static one that is valid immediately.
 */
async function bringUp(namespace, adapter, linkLocal) {
  await ip(`-n ${namespace} link set ${adapter} addrgenmode none`);
  await ip(`-n ${namespace} address add ${linkLocal}/64 dev ${adapter} nodad`);
  await ip(`-n ${namespace} link set ${adapter} up`);
}

/** The carrier is reported up to a second late, and until then programs treat the adapter as down. */
async function hasSettled(namespace) {
  const adapters = JSON.parse(await ip(`-n ${namespace} -json address show`));
  return adapters
    .filter(({ ifname }) => /^(docker|veth|wlan)/.test(ifname))
    .every(({ operstate, addr_info }) => operstate === 'UP' && !addr_info.some(({ tentative }) => tentative));
}

/**
 * A computer and a phone on an isolated network. The computer has a Docker-like bridge,
 * which it lists before its Wi-Fi.
 */
export async function startNetwork(address = '10.77.0.2') {
  const { computer, phone, onComputer, onPhone } = await createNamespaces();
  for (const line of [
    'link add docker0 type bridge',
    'link add veth0 master docker0 type veth peer name veth1',
    `link add wlan0 type veth peer name wlan0 netns ${phone}`,
    'address add 172.17.0.1/16 dev docker0',
    `address add ${address}/16 dev wlan0`,
  ]) {
    await ip(`-n ${computer} ${line}`);
  }
  await ip(`-n ${phone} address add 10.77.0.100/16 dev wlan0`);
  for (const [i, adapter] of ['docker0', 'veth0', 'veth1', 'wlan0'].entries())
    await bringUp(computer, adapter, `fe80::${i + 1}`);
  await bringUp(phone, 'wlan0', 'fe80::100');
  for (const name of [computer, phone]) await until(() => hasSettled(name), `the adapters of ${name}`);
  return {
    onComputer,
    onPhone,
    /** With no address, the computer leaves the network. */
    async moveTo(next) {
      await ip(`-n ${computer} -4 address flush dev wlan0`);
      if (next) await ip(`-n ${computer} address add ${next}/16 dev wlan0`);
    },
  };
}
