import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { KnownNetworks } from '../../src/identity/known-networks.ts';
import { NetworkState } from '../../src/network/index.ts';
import { Home } from '../../src/store/home.ts';
import { DAY, manualClock } from '../support/clock.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { startNetwork } from '../support/namespaces.js';
import { newHome, serve } from '../support/instance.js';
import { wifiNetwork } from '../support/service.js';
import { run, tempDir, until } from '../support/tools.js';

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

describe('the networks that a laptop knows', () => {
  it('gives one notice for a new one, and none for a known one, after a restart too', () => {
    const { goTo, path } = laptop();
    expect([HOME, WORK, WORK, HOME, WORK].map(goTo)).toEqual([0, 1, 0, 0, 0]);
    expect([WORK, HOME, '172.20.10.2'].map(laptop(path).goTo)).toEqual([0, 0, 1]);
  });

  it('takes a new lease, a container and no network at all for no news', () => {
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

  it('starts afresh from a damaged file', () => {
    const path = tempDir();
    writeFileSync(join(path, 'networks.json'), '{"addre');
    expect([HOME, WORK].map(laptop(path).goTo)).toEqual([0, 1]);
  });
});

describe.runIf(hasTools(NAMESPACES, 'curl'))('on real networks', () => {
  const [FIRST, SECOND] = ['10.77.0.2', '10.78.0.2'];
  const warnings = async (server) => (await server.cli('status')).warnings.join();

  it('keeps the home address in a reissue, and then asks nothing', async () => {
    const network = await startNetwork(FIRST);
    const server = await serve({ home: await newHome({ listen: 'all' }), wrapper: network.onComputer });
    await network.moveTo(SECOND);
    await until(() => server.child.err.includes('new network'), 'the notice');
    expect(await warnings(server)).toContain(`does not name ${SECOND}`);
    expect((await server.cli('cert', 'reissue')).names).toEqual(expect.arrayContaining([FIRST, SECOND]));
    await network.moveTo(FIRST);
    expect(await warnings(server)).not.toContain('does not name');
    expect(server.child.err.split('new network')).toHaveLength(2);
  });

  it('waits for the one address that it listens on, at the start and later', async () => {
    const network = await startNetwork(FIRST);
    await network.moveTo(undefined);
    const server = await serve({ home: await newHome({ listen: FIRST }), wrapper: network.onComputer });
    const share = await server.cli('share', 'add', tempDir());
    const [program, ...args] = network.onPhone;
    const answers = async (url) =>
      (
        await run(program, [
          ...args,
          'curl',
          '-sk',
          '--pinnedpubkey',
          server.pin,
          '-m',
          '2',
          '-w',
          '%{http_code}',
          url,
        ])
      ).stdout.endsWith('401');
    for (let round = 0; round < 2; round++) {
      expect(await warnings(server)).toContain(`does not have the address ${FIRST}`);
      await network.moveTo(FIRST);
      await until(
        async () => (await answers(`${server.url}/api/health`)) && answers(share.url),
        'both ports',
      );
      expect(await warnings(server)).not.toContain('does not have');
      await network.moveTo(undefined);
    }
    await until(() => server.child.err.includes('cannot be reached'), 'the notice');
  });
});
