import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { launchChromium, newPhone } from '../support/phone.js';
import { startPairedPhone } from '../support/real-apps.js';
import { envWithTrustedRoots } from '../support/roots.js';
import { output, tempDir } from '../support/tools.js';
import { APPS, bin, installApps, scratchCopy, startMachines } from '../support/two-machines.js';

const PYTHON = '/usr/bin/python3';

describe.runIf(hasTools('chromium', 'php', NAMESPACES))(
  'real apps, from a phone that cannot reach localhost',
  () => {
    beforeAll(installApps);

    it('Next.js hydrates with no warning, though it names ports, and runs a server action', async () => {
      const { start, php, open, phone, consoleProblems } = await startPairedPhone();
      await php(8000, 'installable');
      await start(3000, bin('next', 'dev', '-H', 'localhost'), {
        cwd: scratchCopy('next'),
        // Its check for a newer version has no switch, so it is given a registry on loopback.
        env: { NEXT_TELEMETRY_DISABLED: '1', npm_config_registry: 'http://localhost:8000/' },
      });
      await open(3000, '--with', '8000');
      await phone.getByRole('button', { name: 'Greet', disabled: false }).waitFor();
      await phone.getByLabel('Name', { exact: true }).fill('phone');
      await phone.getByRole('button', { name: 'Greet' }).click();
      expect(await phone.getByText('from the server').textContent()).toBe('Hello phone, from the server');
      expect(
        await phone.evaluate(() => ({
          link: document.links[0].href,
          isImageLoaded: document.images[0].naturalWidth > 0,
        })),
      ).toEqual({ link: 'http://localhost:3000/', isImageLoaded: true });
      expect(consoleProblems).toEqual([]);
    });

    it.runIf(hasTools('jupyter-server'))(
      'Jupyter Server runs code in a kernel, over its WebSocket',
      async () => {
        const { start, open, phone } = await startPairedPhone();
        const token = 'token-of-jupyter';
        const jupyter = [PYTHON, '-m', 'jupyter_server', '--allow-root'];
        const env = { JUPYTER_TOKEN: token, PATH: `/usr/bin:${process.env.PATH}` };
        await start(8888, jupyter, { cwd: tempDir(), env });
        await open(`http://localhost:8888/?token=${token}`);
        await phone.getByText('A Jupyter Server is running').waitFor();
        const result = await phone.evaluate(async (token) => {
          const kernel = await fetch('/api/kernels', {
            method: 'POST',
            headers: { authorization: `token ${token}` },
          });
          const socket = new WebSocket(
            `wss://${location.host}/api/kernels/${(await kernel.json()).id}/channels`,
          );
          const header = {
            msg_id: '1',
            msg_type: 'execute_request',
            session: '1',
            username: '',
            version: '5.3',
          };
          const request = {
            header,
            parent_header: {},
            metadata: {},
            channel: 'shell',
            content: { code: '6 * 7', silent: false },
          };
          socket.onopen = () => socket.send(JSON.stringify(request));
          const value = await new Promise((resolve, reject) => {
            socket.onerror = reject;
            socket.onmessage = ({ data }) =>
              JSON.parse(data).msg_type === 'execute_result' && resolve(JSON.parse(data).content.data);
          });
          await fetch(kernel.headers.get('location'), {
            method: 'DELETE',
            headers: { authorization: `token ${token}` },
          });
          return value;
        }, token);
        expect(result).toEqual({ 'text/plain': '42' });
      },
    );

    it.runIf(hasTools('python3-django'))(
      'Django takes a form with its CSRF token, and redirects',
      async () => {
        const { start, open, phone } = await startPairedPhone();
        const cwd = tempDir();
        await output(PYTHON, ['-m', 'django', 'startproject', 'notes', cwd]);
        cpSync(join(APPS, 'django/urls.py'), join(cwd, 'notes/urls.py'));
        await start(8000, [PYTHON, 'manage.py', 'runserver'], { cwd });
        const { url } = await open(8000);
        await phone.getByLabel('Note').fill('milk');
        await phone.getByRole('button', { name: 'Save' }).click();
        await phone.getByText('Saved: milk').waitFor();
        expect(phone.url()).toBe(`${url}/`);
      },
    );

    it('a PHP app builds its links, forms and styles from Host, with and without --preserve-host', async () => {
      const { php, open, phone, consoleProblems } = await startPairedPhone();
      await php(8000, 'php');
      for (const flags of [
        ['--name', 'Local'],
        ['--name', 'Preserved', '--preserve-host'],
      ]) {
        const { url } = await open(8000, ...flags);
        await phone.getByRole('link', { name: 'Write' }).click();
        await phone.getByLabel('Note').fill(flags[1]);
        await phone.getByRole('button', { name: 'Save' }).click();
        await phone.getByText(`Saved: ${flags[1]}`).waitFor();
        await phone.waitForFunction(
          () => getComputedStyle(document.querySelector('h1')).color === 'rgb(1, 2, 3)',
        );
        expect(phone.url()).toBe(`${url}/?saved`);
      }
      expect(consoleProblems).toEqual([]);
    });

    it.runIf(hasTools('certutil'))(
      'an installable app has its manifest, and opens again through its service worker',
      async () => {
        const { server, start, onPhone } = await startMachines();
        for (const [port, folder] of [
          [3000, 'installable'],
          [8000, 'php'],
        ])
          await start(port, ['php', '-S', `localhost:${port}`, '-t', join(APPS, folder)]);
        const { name, url } = await server.share(3000, '--with', '8000');
        await server.cli('trust', 'on');
        const env = await envWithTrustedRoots((await server.cli('trust', 'export')).pem);
        const phone = await newPhone(await launchChromium({ env, wrapper: onPhone }));
        await phone.goto(server.link);
        await phone.getByRole('button', { name: 'Pair this device' }).click();
        await phone.getByRole('link', { name }).click();
        await phone.getByText('milk and bread').waitFor();
        const tools = await phone.context().newCDPSession(phone);
        expect(JSON.parse((await tools.send('Page.getAppManifest')).data).name).toBe('Installable');
        await phone.evaluate(() => navigator.serviceWorker.ready);

        await phone.goto(server.url);
        await phone.getByRole('link', { name }).click();
        await phone.getByText('milk and bread').waitFor();
        expect(await phone.evaluate(() => navigator.serviceWorker.controller?.scriptURL)).toBe(
          `${url}/worker.js`,
        );
        await phone.goto(`${url}/kept`);
        await phone.getByText('milk and bread').waitFor();
      },
    );

    it('Socket.IO loads its client from a second port, and upgrades to a WebSocket', async () => {
      const { start, php, open, phone, consoleProblems } = await startPairedPhone();
      await php(3000, 'chat');
      await start(8001, [process.execPath, join(APPS, 'chat/server.js')]);
      await open(3000, '--with', '8001');
      await phone.getByText('Chatting over a websocket').waitFor();
      expect(consoleProblems).toEqual([]);
    });

    it('Swagger UI tries out an API on the port that its document names', async () => {
      const { start, php, open, phone } = await startPairedPhone();
      const folder = tempDir();
      for (const part of ['node_modules/swagger-ui-dist', 'swagger'])
        cpSync(join(APPS, part), folder, { recursive: true });
      await start(3000, ['php', '-S', 'localhost:3000', '-t', folder]);
      await php(8000, 'php');
      await open(3000, '--with', '8000');
      await phone.getByText('/items.php').first().click();
      await phone.getByRole('button', { name: 'Try it out' }).click();
      await phone.getByRole('button', { name: 'Execute' }).click();
      expect(await phone.getByText('bread').first().textContent()).toContain('bread');
    });
  },
);
