import { beforeAll, describe, expect, it } from 'vitest';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { startPairedPhone } from '../support/real-apps.js';
import { until } from '../support/tools.js';
import { bin, installApps, scratchCopy } from '../support/two-machines.js';

const mark = (phone) => phone.evaluate(() => (window.isSamePage = true));
const isMarked = (phone) => phone.evaluate(() => window.isSamePage);

describe.runIf(hasTools('chromium', 'php', NAMESPACES))(
  'dev servers, from a phone that cannot reach localhost',
  () => {
    beforeAll(installApps);

    it('Vite hot-reloads an edit', async () => {
      const { start, open, edit, waitForSocketMessage, phone, consoleProblems } = await startPairedPhone();
      const cwd = scratchCopy('vite');
      await start(5173, bin('vite'), { cwd });
      await Promise.all([waitForSocketMessage('connected'), open(5173)]);
      await mark(phone);
      await edit(cwd, 'main.js');
      expect(await isMarked(phone)).toBe(true);
      expect(consoleProblems).toEqual([]);
    });

    it.each([
      ['as the app', 'vite', [5173]],
      ['as a companion', 'shop', ['localhost:8000/vite.php', '--with', '5173']],
    ])('Vite %s reloads the page once it has restarted, and not before', async (_, app, share) => {
      const { start, php, open, waitForSocketMessage, server, phone } = await startPairedPhone();
      const cwd = scratchCopy(app);
      await php(8000, 'php');
      const vite = await start(5173, bin('vite'), { cwd });
      await Promise.all([waitForSocketMessage('connected'), open(...share)]);
      await phone.getByText('Before the edit').waitFor();
      await mark(phone);
      await vite.stop();
      await until(async () => (await server.cli('logs')).filter(({ status }) => status === 502).length >= 2);
      expect(await isMarked(phone)).toBe(true);
      await start(5173, bin('vite'), { cwd });
      await until(async () => !(await isMarked(phone)), 'the page to reload');
      await phone.getByText('Before the edit').waitFor();
    });

    it('Vite with an API on a second port asks the owner, and works once it is allowed', async () => {
      const { start, php, open, asked, server, phone } = await startPairedPhone();
      const api = await php(8000, 'php');
      await start(5173, bin('vite'), { cwd: scratchCopy('shop') });
      const { name } = await open(5173);
      await phone.getByText('No items').waitFor();
      await until(() => asked().includes(8000));
      await phone.waitForResponse(
        async (response) =>
          response.url().endsWith('/answer/8000') && (await response.text().catch(() => '')).includes('open'),
      );
      expect(api.err).not.toContain('items.php');
      await server.cli('share', 'set', name, '--with', '8000');
      await phone.getByText('milk and bread').waitFor();
    });

    it("Vite on a back end's page runs React once, and hot-reloads", async () => {
      const { start, php, open, edit, waitForSocketMessage, phone } = await startPairedPhone();
      const cwd = scratchCopy('shop');
      await php(8000, 'php');
      await start(5173, bin('vite'), { cwd });
      await Promise.all([
        waitForSocketMessage('connected'),
        open('localhost:8000/vite.php', '--with', '5173'),
      ]);
      await phone.getByText('milk and bread').waitFor();
      await mark(phone);
      await edit(cwd, 'shop.jsx');
      expect(await isMarked(phone)).toBe(true);
      expect(await phone.evaluate(() => getComputedStyle(document.querySelector('h1')).color)).toBe(
        'rgb(1, 2, 3)',
      );
    });

    it('webpack-dev-server reloads', async () => {
      const { start, open, edit, waitForSocketMessage, consoleProblems } = await startPairedPhone();
      const cwd = scratchCopy('webpack');
      await start(8080, bin('webpack', 'serve', '--mode', 'development'), { cwd });
      await Promise.all([waitForSocketMessage('"ok"'), open(8080)]);
      await edit(cwd, 'src/index.js');
      // It says why it reloads the whole page.
      expect(consoleProblems.filter((text) => !text.startsWith('[HMR]'))).toEqual([]);
    });

    it('SvelteKit hydrates, takes a form at an address built from its origin, and hot-reloads', async () => {
      const { start, open, edit, phone, consoleProblems } = await startPairedPhone();
      const cwd = scratchCopy('sveltekit');
      await start(5173, bin('vite'), { cwd });
      await open(5173);
      await phone.getByRole('button', { name: 'Save', disabled: false }).waitFor();
      await phone.getByLabel('Note').fill('milk');
      await phone.getByRole('button', { name: 'Save' }).click();
      await phone.getByText('Saved: milk').waitFor();
      await edit(cwd, 'src/routes/+page.svelte');
      expect(consoleProblems).toEqual([]);
    });

    // Parcel's JSON reader fails with a later @lezer/lr than the one that test/apps/package.json holds it to.
    it('Parcel reloads', async () => {
      const { start, open, edit, phone, consoleProblems } = await startPairedPhone();
      const cwd = scratchCopy('parcel');
      const parcel = await start(
        1234,
        bin('parcel', 'index.html', '--no-autoinstall', '--watch-dir', '.', '--cache-dir', '.cache'),
        { cwd },
      );
      await until(
        () => parcel.out.includes('Built in'),
        () => parcel.out + parcel.err,
        90_000,
      );
      await Promise.all([phone.waitForEvent('websocket'), open(1234)]);
      await edit(cwd, 'main.js');
      expect(consoleProblems).toEqual([]);
    });

    it('Browsersync reloads', async () => {
      const { start, open, edit, phone, consoleProblems } = await startPairedPhone();
      const cwd = scratchCopy('static');
      // Without the last flag it looks up a public name, to see whether it is online.
      await start(3000, bin('browser-sync', 'start', '--server', '--watch', '--no-open', '--no-online'), {
        cwd,
      });
      await open(3000);
      await phone.getByText('Browsersync: connected').waitFor();
      await edit(cwd, 'index.html');
      expect(consoleProblems).toEqual([]);
    });
  },
);
