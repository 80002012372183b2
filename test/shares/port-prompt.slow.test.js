import { describe, expect, it } from 'vitest';
import { CLI, serve } from '../support/instance.js';
import { hasTools } from '../support/required-tools.js';
import { freePort, launch, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const at = (port) => `/.porchlight/port/${port}/echo`;

it('gives the command that allows a port, when the terminal is not interactive', async () => {
  const server = await serve();
  const { url } = await server.share((await startApp()).port, '--name', 'my shop');
  await server.script.at(url).status(at(9001));
  await until(() =>
    server.child.err.includes(
      "my shop wants port 9001. Allow? Run: porchlight share set 'my shop' --with 9001",
    ),
  );
  expect(server.child.err).not.toContain('[y/N]');
});

describe.runIf(hasTools('script', 'ps'))('in a terminal', () => {
  async function startIn(shell) {
    const first = await serve();
    const { url } = await first.share((await startApp()).port, '--name', 'shop');
    await first.child.stop();
    const command = shell(`${process.execPath} ${CLI} --home ${first.home} serve`);
    const child = launch('script', ['-qefc', command, '/dev/null'], { stdio: 'pipe' });
    await until(
      () => child.out.includes('Ctrl+C'),
      () => child.out,
    );
    return { child, page: first.script.at(url), server: first };
  }

  it('accepts yes or no, and ignores input typed before the prompt', async () => {
    const { child, page, server } = await startIn((command) => `exec ${command}`);
    const [api, other] = [await startApp(), await freePort()];
    const companions = async () => (await server.cli('share', 'list'))[0].with;
    async function ask(port) {
      expect(await page.status(at(port))).toBe(403);
      await until(
        () => child.out.includes(`reach port ${port}? [y/N]`),
        () => child.out,
      );
    }
    // The prompt ignores input for a moment, so the line is typed until it takes effect.
    async function answer(port, line, outcome) {
      await until(async () => {
        if ((await page.get(`/.porchlight/answer/${port}`)).json.answer === outcome) return true;
        child.stdin.write(line);
      });
    }
    child.stdin.write('y\r');
    await until(() => /^y\r?$/m.test(child.out));
    await ask(other);
    await answer(other, '\r', 'none');
    await ask(api.port);
    expect(await companions()).toEqual([]);
    expect(api.seen).toEqual([]);
    await answer(api.port, 'Yes\r', 'allowed');
    await until(async () => (await page.status(at(api.port))) === 200);
    expect(await companions()).toEqual([api.port]);
    child.stdin.write('\x03');
    expect(await child.exited).toBe(0);
  });

  it('does not read input in the background, which would suspend the server', async () => {
    const { child, page, server } = await startIn(
      (command) => `bash -mc '${command} & trap "kill $!" EXIT HUP; read line; read line'`,
    );
    await page.status(at(9001));
    await until(() => child.out.includes('wants port 9001'));
    child.stdin.write('y\r');
    await until(() => /^y\r?$/m.test(child.out));
    await page.status(at(9002));
    await until(() => child.out.includes('wants port 9002'));
    expect((await server.cli('share', 'list'))[0].with).toEqual([]);
    expect(await page.status(at(9001))).toBe(403);
    expect(child.out.includes('[y/N]')).toBe(false);
    child.stdin.write('\r');
    await child.exited;
  });
});
