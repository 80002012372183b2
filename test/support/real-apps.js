import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { launchChromium, newPhone, pairPhone } from './phone.js';
import { until } from './tools.js';
import { APPS, startMachines } from './two-machines.js';

/** Two machines, with Chromium paired on the phone. `consoleProblems` collects its warnings and errors. */
export async function startPairedPhone() {
  const machines = await startMachines();
  const { server } = machines;
  const phone = await newPhone(await launchChromium({ wrapper: machines.onPhone }));
  phone.setDefaultTimeout(90_000);
  await pairPhone(phone, server.link);
  const consoleProblems = [];
  phone.on('pageerror', ({ message }) => consoleProblems.push(message));
  phone.on('console', (message) => {
    if (/warning|error/.test(message.type()) && !message.location().url.endsWith('/favicon.ico'))
      consoleProblems.push(message.text());
  });
  return {
    ...machines,
    phone,
    consoleProblems,
    /** Shares the target, and taps it in the phone's list. */
    async open(target, ...flags) {
      const share = await server.share(target, ...flags);
      await phone.goto(server.url);
      await phone.getByRole('link', { name: share.name }).click();
      return share;
    },
    /** Changes "Before the edit" in a file, once the page shows it, and waits for the page to follow. */
    async edit(...path) {
      await phone.getByText('Before the edit').waitFor();
      // Last-Modified counts whole seconds: Parcel answers 304 for a rebuild in the second of its first build.
      const shownAt = Math.floor(Date.now() / 1000);
      await until(() => Math.floor(Date.now() / 1000) > shownAt, 'the next second');
      writeFileSync(join(...path), readFileSync(join(...path), 'utf8').replace('Before', 'After'));
      await phone.getByText('After the edit').waitFor();
    },
    /** Resolves when the page receives a WebSocket message with these words. Call it before the page opens. */
    waitForSocketMessage: (words) =>
      new Promise((resolve) =>
        phone.on('websocket', (socket) =>
          socket.on('framereceived', ({ payload }) => String(payload).includes(words) && resolve()),
        ),
      ),
    /** Serves one of the test apps' folders with PHP's own server. */
    php: (port, folder) => machines.start(port, ['php', '-S', `localhost:${port}`, '-t', join(APPS, folder)]),
  };
}
