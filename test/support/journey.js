import { expect } from 'vitest';
import { startDesktop, startTray } from './desktop.js';
import { closed } from './http.js';
import { launchChromium, newPhone, openThroughWarning } from './phone.js';
import { readFilesIn } from './instance.js';
import { isPortOpen, output, until } from './tools.js';
import { startApp } from './upstream.js';

/** Drives the app at `binary` from its first start, through sharing and pairing, to switching off. */
export async function runFirstUseJourney(binary) {
  const desktop = await startDesktop();
  const app = await startApp();
  const tray = await startTray(desktop, { binary });
  const panel = await tray.panel();
  const shownToken = () => panel.locator('.token code').textContent();

  const firstToken = await shownToken();
  const [masterKey] = await desktop.keychain.secrets();
  expect(firstToken).toMatch(/^[0-9a-f]{64}$/);
  expect(Buffer.from(masterKey, 'base64')).toHaveLength(32);
  const stored = Object.values(readFilesIn(tray.home)).join();
  for (const secret of [firstToken, masterKey, 'PRIVATE KEY']) expect(stored).not.toContain(secret);

  // One click, one scan and one tap, with nothing typed.
  await panel.getByRole('button', { name: new RegExp(`^Share .*, port ${app.port}$`) }).click();
  await panel.getByRole('img', { name: 'QR code of the link to' }).waitFor();
  const link = await until(() => desktop.scan().then((seen) => seen.includes('&open=') && seen));
  const phone = await newPhone(await launchChromium());
  await openThroughWarning(phone, link);
  await phone.getByRole('button', { name: 'Pair this device' }).tap();
  await phone.getByRole('heading', { name: 'Demo app' }).waitFor();
  await phone.getByText('over the WebSocket').waitFor();
  await until(async () => (await desktop.scan()) !== link, 'the used link to be replaced');

  await tray.connect(new URL(link).origin);
  const onTheWire = (await tray.stranger.tls()).getPeerX509Certificate().fingerprint256;
  expect(await panel.locator('.fingerprint').textContent()).toBe(onTheWire);

  const { pin } = await tray.cli('cert', 'show');
  const curl = (token) => {
    const flags = [
      '-sk',
      '--noproxy',
      '*',
      '--pinnedpubkey',
      pin,
      '-H',
      '@-',
      '-o',
      '/dev/null',
      '-w',
      '%{http_code}',
    ];
    return output('curl', [...flags, `${tray.url}/api/health`], { input: `Authorization: Bearer ${token}` });
  };
  expect(await curl(firstToken)).toBe('200');
  await panel.getByRole('button', { name: 'Home' }).click();
  await panel.getByRole('button', { name: 'Rotate token' }).click();
  await panel.getByRole('button', { name: 'Rotate', exact: true }).click();
  await panel.getByRole('dialog').waitFor({ state: 'detached' });
  await until(async () => (await shownToken()) !== firstToken);
  expect(await curl(firstToken)).toBe('401');
  expect(await curl(await shownToken())).toBe('200');

  const ports = [tray.stranger.port, Number(new URL(phone.url()).port)];
  const { socket: upstreamSocket } = app.seen.findLast(({ socket }) => socket);
  expect(upstreamSocket.readyState).toBe(upstreamSocket.OPEN);
  const cut = closed(upstreamSocket);
  const iconWhileOn = await desktop.icon();
  await desktop.choose('switch');
  await panel.getByRole('heading', { name: 'Porchlight is off' }).waitFor();
  await cut;
  for (const port of ports) expect(await isPortOpen(port)).toBe(false);
  await until(async () => (await desktop.icon()) !== iconWhileOn, "the tray's icon to change");
}
