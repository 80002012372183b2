import { expect, it } from 'vitest';
import { KnownNetworks } from '../../../src/identity/known-networks.ts';
import { NetworkState } from '../../../src/network/index.ts';
import { Home } from '../../../src/store/home.ts';
import { tempDir } from '../../support/tools.js';

const [HOME, WORK] = ['192.168.1.20', '10.40.7.9'];

it("removes control characters from the adapter's name in the notification", () => {
  const notices = [];
  const networks = new KnownNetworks(new Home(tempDir()), (notice) => notices.push(notice), Date.now);
  networks.seedFromCertificate([HOME]);
  const addresses = [{ address: WORK, adapter: 'wl\u001b[2Jan', kind: 'physical' }];
  const settings = () => ({ listen: 'all', address: 'auto' });
  networks.update(new NetworkState(settings, () => ({ hostName: 'desk', addresses })).addressing);
  expect(notices[0].body).toContain(WORK);
  expect(notices[0].body).not.toContain('\u001b');
});
