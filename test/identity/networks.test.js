import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { KnownNetworks } from '../../src/identity/known-networks.ts';
import { NetworkState } from '../../src/network/index.ts';
import { Home } from '../../src/store/home.ts';
import { DAY, manualClock } from '../support/clock.js';
import { wifiNetwork } from '../support/service.js';
import { tempDir } from '../support/tools.js';

const [HOME, WORK] = ['192.168.1.20', '10.40.7.9'];

function laptop(path = tempDir(), clock = manualClock()) {
  const notices = [];
  const networks = new KnownNetworks(new Home(path), (notice) => notices.push(notice), clock.now);
  networks.seedFromCertificate(['localhost', '127.0.0.1', HOME]);
  /** Returns how many notices the move gave. */
  const goTo = (network) => {
    const settings = () => ({ listen: 'all', address: 'auto' });
    networks.update(
      new NetworkState(settings, () => (network.addresses ? network : wifiNetwork(network))).addressing,
    );
    return notices.splice(0).length;
  };
  return { networks, goTo, path, clock };
}

describe('KnownNetworks', () => {
  it('notifies once for a new network and never for a known one, also after a restart', () => {
    const { goTo, path } = laptop();
    expect([HOME, WORK, WORK, HOME, WORK].map(goTo)).toEqual([0, 1, 0, 0, 0]);
    expect([WORK, HOME, '172.20.10.2'].map(laptop(path).goTo)).toEqual([0, 0, 1]);
  });

  it('does not notify for a new DHCP lease, a container adapter or going offline', () => {
    const docker = { address: '172.17.0.1', adapter: 'docker0', kind: 'virtual' };
    const withDocker = { ...wifiNetwork(HOME), addresses: [...wifiNetwork(HOME).addresses, docker] };
    expect(
      ['192.168.1.77', withDocker, { hostName: 'desk', addresses: [] }, HOME].map(laptop().goTo),
    ).toEqual([0, 0, 0, 0]);
  });

  it('keeps the latest 16 addresses for 90 days', () => {
    const { goTo, networks, clock } = laptop();
    goTo(WORK);
    clock.advance(89 * DAY);
    goTo(WORK);
    expect(networks.recentAddresses()).toEqual([WORK, HOME]);
    clock.advance(2 * DAY);
    expect(networks.recentAddresses()).toEqual([WORK]);
    for (let i = 0; i < 30; i++) goTo(`10.${i}.0.2`);
    expect(networks.recentAddresses()).toHaveLength(16);
  });

  it('treats a damaged file as empty', () => {
    const path = tempDir();
    writeFileSync(join(path, 'networks.json'), '{"addre');
    expect([HOME, WORK].map(laptop(path).goTo)).toEqual([0, 1]);
  });
});
