import { describe, expect, it } from 'vitest';
import { popoverPosition } from '../../src/main/platform.ts';
import { firewallAdvice } from '../../src/network/firewall.ts';
import { rankAddresses } from '../../src/network/addresses.ts';
import { MINUTE, manualClock } from '../support/clock.js';
import { runCli } from '../support/cli.js';
import { newHome, linkSecret } from '../support/instance.js';
import { startService, wifiNetwork } from '../support/service.js';
import { freePort } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

it.each([
  ['Wi-Fi', ['vEthernet (WSL)', 'Tailscale', 'VMware Network Adapter VMnet8']],
  [
    'vEthernet (External)',
    ['vEthernet (Default Switch)', 'vEthernet (nat)', 'vEthernet (WSL (Hyper-V firewall))', 'veth12ab'],
  ],
  ['en0', ['bridge100', 'utun3']],
  ['wlp3s0', ['docker0', 'br-1a2b', 'virbr0', 'wg0']],
])('ranks %s above %j, and its IPv4 address first', (physical, others) => {
  const entry = (address) => ({ address, internal: false, mac: '02:00:00:00:00:01' });
  const adapters = Object.fromEntries(others.map((name, i) => [name, [entry(`10.0.0.${i + 1}`)]]));
  adapters[physical] = ['fe80::1', 'fd00::5', '192.168.1.5'].map(entry);
  expect(
    rankAddresses(adapters)
      .slice(0, 2)
      .map(({ address }) => address),
  ).toEqual(['192.168.1.5', 'fd00::5']);
});

it.each([
  ['a menu bar', { x: 900, y: 0 }, { x: 712, y: 30 }],
  ['a taskbar, in the corner', { x: 1410, y: 870 }, { x: 1034, y: 184 }],
])('puts the popover beside %s, wholly on screen', (_, icon, expected) => {
  const workArea = { x: 0, y: 0, width: 1440, height: 870 };
  expect(popoverPosition({ ...icon, width: 24, height: 24 }, { width: 400, height: 680 }, workArea)).toEqual(
    expected,
  );
});

it('renews an expired pairing link only while the panel is open', async () => {
  const clock = manualClock();
  const { components, call, stranger } = await startService({ now: clock.now });
  const linkAfter = async (ms) => {
    clock.advance(ms);
    await components.maintenance.refresh();
    return (await call('state', {})).pairing?.link;
  };
  components.access.pairing.isVisible = true;
  const first = await linkAfter(0);
  expect(await linkAfter(9 * MINUTE)).toBe(first);
  const second = await linkAfter(MINUTE);
  expect(linkSecret(second)).not.toBe(linkSecret(first));
  components.access.pairing.isVisible = false;
  expect(await linkAfter(10 * MINUTE)).toBeUndefined();
  expect((await stranger.post('/api/auth/bootstrap', { token: linkSecret(second) })).status).toBe(401);
});

describe('doctor', () => {
  const statuses = ({ checks }) => Object.fromEntries(checks.map(({ check, status }) => [check, status]));

  it('goes through every check on a running server', async () => {
    const server = await startService();
    await server.share(await freePort(), '--name', 'notes');
    const result = await server.cli('doctor');
    expect(statuses(result)).toEqual({
      ...{ address: 'warning', bind: 'warning', certificate: 'ok', keychain: 'warning' },
      ...{ shares: 'warning', firewall: 'warning', files: 'ok' },
    });
    expect(JSON.stringify(result)).toContain('notes\\" is not running');
  });

  it('advises no reissue for a listen address that the computer does not have', async () => {
    const server = await startService({ readNetwork: () => wifiNetwork('10.1.2.3') });
    await server.call('stop');
    await server.call('config.set', { key: 'listen', value: '192.0.2.9' });
    const result = await server.call('doctor');
    expect(statuses(result)).toMatchObject({ address: 'warning', certificate: 'ok' });
    expect(JSON.stringify([result, (await server.call('state')).warnings])).not.toContain('reissue');
  });

  it('fails for a port that is taken', async () => {
    const { status, json } = await runCli(await newHome({ port: (await startApp()).port }), ['doctor']);
    expect(status).toBe(1);
    expect(json.ok).toBe(false);
    expect(statuses(json).bind).toBe('problem');
  });

  it("names the real executable for macOS's firewall, and no Local Network permission", () => {
    const { message } = firewallAdvice('macos', [7443], '/opt/homebrew/bin/node');
    expect(message).toContain('for node (/opt/homebrew/bin/node)');
    expect(message).not.toContain('Local Network');
  });

  it.each([
    ['windows', 'protocol=TCP localport=7443,7444'],
    ['ufw', 'sudo ufw allow 7443,7444/tcp'],
    ['firewalld', '--add-port=7443/tcp --add-port=7444/tcp'],
  ])('gives the rule for %s', (firewall, rule) => {
    expect(firewallAdvice(firewall, [7443, 7444]).command).toContain(rule);
  });
});
